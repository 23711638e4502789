// METIS: "%" comments, a line "NODES EDGES [FORMAT [WEIGHTS]]", then each node's neighbours, counted from 1.
// FORMAT's three digits say whether a line starts with a size, then has weights, and has one after each
// neighbour.
#include <fmt/format.h>

#include <algorithm>

#include "planner/token/readers/readers.hpp"

namespace treefold::token {
namespace {

std::optional<std::string_view> next_metis_line(planner::Lines& lines) {
  std::optional<std::string_view> line;
  do line = lines.next();
  while (line && line->starts_with('%'));
  return line;
}

void check_listed_both_ways(std::vector<Link>& arcs, const planner::Lines& lines) {
  std::ranges::sort(arcs);
  for (const auto& [from, to] : arcs) {
    if (!std::ranges::binary_search(arcs, Link{to, from}))
      lines.fail_file(
          fmt::format("as METIS, node {0} lists {1}, but {1} does not list {0}", from + 1, to + 1));
  }
}

}  // namespace

bool may_be_metis(std::string_view text) {
  planner::Lines lines(planner::without_blanks(text), "");
  std::string_view counts = next_metis_line(lines).value_or("");
  const auto nodes = planner::as_integer(planner::take_word(counts));
  if (!nodes || !planner::as_integer(planner::take_word(counts))) return false;
  std::int64_t rows = 0;
  while (rows <= *nodes && next_metis_line(lines)) ++rows;
  return rows == *nodes;
}

NamedGraph parse_metis(std::string_view text, std::string_view source) {
  planner::Lines lines(text, source);
  std::optional<std::string_view> first;
  do first = next_metis_line(lines);
  while (first && first->empty());
  std::string_view counts = first.value_or("");
  const auto nodes =
      static_cast<Node>(lines.take_integer(counts, "METIS's number of nodes", 1, kMaxGraphNodes));
  const auto edges =
      static_cast<std::size_t>(lines.take_integer(counts, "METIS's number of edges", 0, kMaxLinks));
  const std::int64_t format = counts.empty() ? 0 : lines.take_integer(counts, "METIS's format", 0, 111);
  if (format % 10 > 1 || format / 10 % 10 > 1) lines.fail("METIS's format has only the digits 0 and 1");
  const std::int64_t weights =
      counts.empty() ? 1 : lines.take_integer(counts, "METIS's number of weights", 0, 1024);
  const std::int64_t skipped = format / 100 + format / 10 % 10 * std::max<std::int64_t>(weights, 1);

  std::vector<Link> arcs;
  for (Node node = 0; node < nodes; ++node) {
    std::optional<std::string_view> line = next_metis_line(lines);
    if (!line && nodes > 1)
      lines.fail_file(
          fmt::format("as METIS, it ends after {} of its {} nodes; is it cut short?", node, nodes));
    std::string_view rest = line.value_or("");
    for (std::int64_t i = 0; i < skipped; ++i)
      lines.take_integer(rest, "a METIS node's weight", 0, INT64_MAX);
    while (!rest.empty()) {
      arcs.emplace_back(node, lines.take_integer(rest, "a METIS neighbour", 1, nodes) - 1);
      if (arcs.back().second == node) lines.fail("as METIS, a node lists itself");
      if (arcs.size() > 2 * edges)
        lines.fail(fmt::format("as METIS, the first line promises only {} edges", edges));
      if (format % 10 == 1) lines.take_integer(rest, "a METIS edge's weight", 0, INT64_MAX);
    }
  }
  while (const auto line = next_metis_line(lines)) {
    if (!line->empty()) lines.fail(fmt::format("as METIS, the first line promises only {} nodes", nodes));
  }
  check_listed_both_ways(arcs, lines);
  if (arcs.size() != 2 * edges)
    lines.fail_file(
        fmt::format("as METIS, the first line promises {} edges, and there are {}", edges, arcs.size() / 2));
  std::erase_if(arcs, [](const Link& arc) { return arc.first > arc.second; });
  return numbered_graph(nodes, arcs, format == 0 ? inputs::Notes{} : inputs::Notes{std::string(kWeightsNote)},
                        lines.source());
}

}  // namespace treefold::token
