// DIMACS: "c" comments, one line "p KIND NODES EDGES", then "e" edges or "a" arcs between nodes counted
// from 1. The PACE challenges leave the "e" out.
#include <fmt/format.h>

#include "planner/formats/text.hpp"
#include "planner/token/readers/readers.hpp"

namespace treefold::token {
namespace {

std::optional<std::string_view> next_dimacs_line(planner::Lines& lines) {
  std::optional<std::string_view> line;
  do line = lines.next();
  while (line &&
         (line->empty() || line->starts_with('c') || line->starts_with('%') || line->starts_with('#')));
  return line;
}

}  // namespace

bool is_dimacs(std::string_view text) {
  planner::Lines lines(text, "");
  std::string_view line = next_dimacs_line(lines).value_or("");
  return planner::take_word(line) == "p" && !planner::as_integer(planner::take_word(line)) &&
         planner::as_integer(planner::take_word(line)) && !line.empty();
}

NamedGraph parse_dimacs(std::string_view text, std::string_view source) {
  planner::Lines lines(text, source);
  std::string_view problem = next_dimacs_line(lines).value_or("");
  if (planner::take_word(problem) != "p") lines.fail("expected DIMACS's line \"p edge NODES EDGES\"");
  if (planner::take_word(problem).ends_with("cnf"))
    lines.fail("this DIMACS file holds a formula, not a graph");
  const auto nodes = static_cast<Node>(lines.take_integer(problem, "the number of nodes", 1, kMaxGraphNodes));
  const auto edges =
      static_cast<std::size_t>(lines.take_integer(problem, "the number of edges", 0, kMaxLinks));
  std::vector<Link> links;
  bool weighted = false;
  bool directed = false;
  while (std::optional<std::string_view> line = next_dimacs_line(lines)) {
    const std::string_view kind = planner::as_integer(line->substr(0, 1)) ? "e" : planner::take_word(*line);
    if (kind == "n" || kind == "v") {
      weighted = true;
      continue;
    }
    if (kind != "e" && kind != "a")
      lines.fail(planner::in_quotes(kind) + " starts no DIMACS edge, arc or comment");
    const std::int64_t from = lines.take_integer(*line, "a node", 1, nodes);
    links.emplace_back(from - 1, lines.take_integer(*line, "a node", 1, nodes) - 1);
    if (links.size() > 2 * edges) lines.fail(fmt::format("the \"p\" line promises only {} edges", edges));
    weighted = weighted || !line->empty();
    directed = directed || kind == "a";
  }
  // Published files may list each edge both ways and count it once, or the reverse.
  const bool halved = 2 * links.size() == edges;
  const std::string counts =
      fmt::format("the \"p\" line promises {} edges, and the file has {}", edges, links.size());
  if (links.size() != edges && links.size() != 2 * edges && !halved) lines.fail_file(counts);
  inputs::Notes notes;
  if (links.size() != edges) notes.push_back(counts + "; one of the two is taken to count both directions");
  if (weighted) notes.emplace_back(kWeightsNote);
  if (directed) notes.emplace_back(kDirectionsNote);
  return numbered_graph(nodes, links, std::move(notes), lines.source());
}

}  // namespace treefold::token
