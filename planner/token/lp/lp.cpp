// The paper's approximation, from its outline. Until one node holds a token, it repeats:
// 1. Flow. Each holder sends one unit to other holders along paths of at most L hops, with the least greatest
//    load z on a node. Over L = 1, 2, 4, ..., it keeps the least t_m L + min(t_c, t_m) z.
// 2. Round. It draws a path for each holder and drops those through a node loaded beyond 2 z log2 2L. Of
//    about 2 log2 n tries, it keeps the one with most paths. These constants are not the paper's.
// 3. Pair. Paths that end at one node are joined. Of the chains and cycles left, it takes every other path.
// 4. Route. If t_c > t_m, tokens go to their sinks, the farthest first, which unlike the paper's routing has
//    no bound of O(congestion + dilation). Otherwise a node that comes to hold two combines them.
// Unlike the outline, it puts no barrier between the repetitions.
#include "planner/token/lp/lp.hpp"

#include <algorithm>
#include <functional>

#include "planner/token/lp/pairing.hpp"

namespace treefold::token {
namespace {

// Moves each path's token towards its sink in synchronous steps, then combines wherever tokens have met.
// If combining is no dearer than sending, a node that holds two tokens keeps them. Otherwise all tokens reach
// their sinks, and a node forwards the one with the longest way to go first.
void route(std::vector<Path> paths, Costs costs, std::vector<Node>& tokens, std::vector<Move>& moves) {
  const bool stop_on_meeting = costs.combine <= costs.send;
  for (Path& path : paths) std::ranges::reverse(path);  // so that back() is where the token is
  while (true) {
    std::erase_if(paths, [&](const Path& path) {
      return path.size() == 1 || (stop_on_meeting && tokens[path.back()] > 1);
    });
    if (paths.empty()) break;
    std::ranges::stable_sort(paths, std::greater{}, &Path::size);
    std::vector<bool> busy(tokens.size());
    for (Path& path : paths) {
      const Node from = path.back();
      if (busy[from]) continue;
      busy[from] = true;
      path.pop_back();
      moves.push_back({from, path.back()});
      --tokens[from];
      ++tokens[path.back()];
    }
  }
  for (Node node = 0; node < std::ssize(tokens); ++node) {
    for (; tokens[node] > 1; --tokens[node]) moves.push_back({node});
  }
}

}  // namespace

Schedule lp_schedule(const Graph& graph, Costs costs, Seed seed) {
  Random random(seed);
  std::vector<Node> tokens(graph.nodes(), 1);
  std::vector<Move> moves;
  while (true) {
    std::vector<Node> holders;
    for (Node node = 0; node < graph.nodes(); ++node) {
      if (tokens[node] == 0) continue;
      // In random order, so that the seed also chooses among equally good flows.
      holders.push_back(node);
      std::swap(holders.back(), holders[random.below(holders.size())]);
    }
    if (holders.size() == 1) return earliest_schedule(graph.nodes(), costs, moves);
    const Flow flow = cheapest_flow(graph, costs, holders);
    route(pair_up(draw_paths(flow, graph.nodes(), random), graph.nodes()), costs, tokens, moves);
  }
}

}  // namespace treefold::token
