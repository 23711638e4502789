// Builds a well-formed plan of any shape from the input, as someone editing a plan file might. The planner
// never makes most of these. Each must expand to steps that the verifier proves.
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <numeric>
#include <utility>

#include "planner/formats/files.hpp"
#include "planner/verify/verify.hpp"

namespace {

using namespace treefold::planner;

class Dice {
 public:
  explicit Dice(std::span<const std::uint8_t> bytes) : bytes_(bytes) {}

  Rank below(std::size_t bound) {
    if (bytes_.empty()) return 0;
    return static_cast<Rank>(std::exchange(bytes_, bytes_.subspan(1)).front() % bound);
  }

  std::vector<Rank> shuffled(Rank ranks) {
    std::vector<Rank> order(ranks);
    std::iota(order.begin(), order.end(), 0);
    for (Rank i = 0; i < ranks; ++i) std::swap(order[i], order[i + below(ranks - i)]);
    return order;
  }

 private:
  std::span<const std::uint8_t> bytes_;
};

Tree any_tree(Dice& dice, Rank ranks, Rank root) {
  std::vector<Rank> order = dice.shuffled(ranks);
  std::swap(order[0], *std::ranges::find(order, root));
  Tree tree;
  for (Rank i = ranks - 1; i > 0; --i) tree.push_back({order[i], order[dice.below(i)]});
  return tree;
}

Forest any_forest(Dice& dice, Rank ranks) {
  Forest forest;
  const bool own_broadcast = dice.below(2) == 1;
  for (Rank trees = 1 + dice.below(3); trees > 0; --trees) {
    const Rank root = dice.below(ranks);
    forest.up.push_back(any_tree(dice, ranks, root));
    if (own_broadcast) forest.down.push_back(any_tree(dice, ranks, root));
  }
  return forest;
}

Levels any_levels(Dice& dice, Rank ranks) {
  constexpr std::size_t kMostLevels = 5;
  Levels levels{dice.shuffled(ranks)};
  if (dice.below(2) == 1) {
    for (Rank rank = 0; rank < ranks; ++rank)
      levels.weights.push_back(rank == 0 ? 1 : dice.below(3) << dice.below(30));
  }
  const std::size_t scatters = dice.below(kMostLevels);
  for (std::vector<Rank> sizes(ranks, 1); sizes.size() > 1; sizes = levels.levels.back().group_sizes) {
    Level level{
        levels.levels.size() < scatters ? Level::Mode::Scatter : Level::Mode::Exchange, {0}, dice.below(4)};
    for (const Rank size : sizes) {
      const bool splits =
          level.group_sizes.back() > 0 && levels.levels.size() < kMostLevels && dice.below(2) == 1;
      (splits ? level.group_sizes.emplace_back() : level.group_sizes.back()) += size;
    }
    levels.levels.push_back(level);
  }
  return levels;
}

Relay any_relay(Dice& dice, Rank ranks) {
  Relay relay;
  std::vector<Rank> holders = dice.shuffled(ranks);  // by token
  const auto send = [&](Rank& holder, Rank to) {
    if (holder != to) relay.moves.push_back({std::exchange(holder, to), to});
  };
  for (; holders.size() > 1; holders.pop_back()) {
    for (Rank detours = dice.below(3); detours > 0; --detours)
      send(holders[dice.below(holders.size())], dice.below(ranks));
    send(holders.back(), holders[dice.below(holders.size() - 1)]);
    relay.moves.push_back({holders.back()});
  }
  return relay;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  Dice dice({data, size});
  Plan plan{.collective = static_cast<Collective>(dice.below(2)), .ranks = 1 + dice.below(12)};
  plan.root = dice.below(plan.ranks);
  switch (dice.below(3)) {
    case 0: plan.shape = any_forest(dice, plan.ranks); break;
    case 1: plan.shape = any_levels(dice, plan.ranks); break;
    default: plan.shape = any_relay(dice, plan.ranks);
  }
  if (!std::holds_alternative<Relay>(plan.shape)) plan.window = dice.below(3);
  if (const auto fault = find_fault(plan)) {
    const PlanSet file{{{.collective = plan.collective, .ranks = plan.ranks, .plan = plan}}};
    std::fprintf(stderr, "%s%s\n", to_text(file).c_str(), fault->c_str());
    std::abort();
  }
  plan.ordered = true;  // mostly a false claim, which must do no harm
  find_fault(plan);
  return 0;
}
