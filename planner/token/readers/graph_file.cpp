#include "planner/token/readers/graph_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "planner/formats/text.hpp"
#include "planner/inputs/slurm_topology.hpp"
#include "planner/token/readers/readers.hpp"

namespace treefold::token {
namespace {

NamedGraph parse_switches(std::string_view text, std::string_view source) {
  const inputs::SwitchNetwork network = inputs::parse_slurm_links(text, source);
  GraphBuilder builder(source);
  for (const inputs::Switch& above : network.switches) {
    const Node node = builder.node(above.name);
    for (const std::size_t host : above.hosts) builder.join(node, builder.node(network.hosts[host]));
    for (const std::size_t below : above.switches)
      builder.join(node, builder.node(network.switches[below].name));
  }
  builder.note(
      "switches are nodes too, and each starts with a token; `treefold plan --network` plans for the hosts "
      "alone");
  for (const std::string& note : network.notes) builder.note(note);
  return builder.finish();
}

bool is_xml(std::string_view text) {
  text = planner::without_blanks(text);
  return std::ranges::any_of(std::array{"<?xml", "<!", "<graphml", "<gexf", "<html", "<svg", "<topology"},
                             [&](const char* start) { return text.starts_with(start); });
}

struct GraphFormat {
  std::string_view name;
  Reader* read;
  Recogniser* recognises;  // null if the contents cannot tell for certain
};

constexpr std::array kGraphFormats{
    GraphFormat{"edges", parse_edge_list, nullptr},
    GraphFormat{"dot", parse_dot, is_dot},
    GraphFormat{"graphml", parse_graphml, is_xml},
    GraphFormat{"dimacs", parse_dimacs, is_dimacs},
    GraphFormat{"matrix-market", parse_matrix_market, is_matrix_market},
    GraphFormat{"metis", parse_metis, nullptr},
    GraphFormat{"slurm", parse_switches, inputs::is_slurm_topology},
};

// The name of a format that is not read, if the text starts like one.
std::string_view foreign_format(std::string_view text) {
  constexpr std::size_t kHead = 256;
  std::string head = planner::in_lower_case(planner::without_blanks(text).substr(0, kHead));
  std::erase_if(head, [](char letter) { return letter == ' ' || letter == '\t' || letter == '\n'; });
  constexpr std::array<std::array<std::string_view, 2>, 10> kStarts{{{"graph[", "GML"},
                                                                     {"creator\"", "GML"},
                                                                     {"*vertices", "Pajek"},
                                                                     {"*network", "Pajek"},
                                                                     {"{\"", "JSON"},
                                                                     {"[[", "JSON"},
                                                                     {"[{", "JSON"},
                                                                     {">>graph6", "graph6"},
                                                                     {">>sparse6", "sparse6"},
                                                                     {"leda.graph", "LEDA"}}};
  for (const auto& [start, name] : kStarts) {
    if (head.starts_with(start)) return name;
  }
  return {};
}

// A ring in METIS is also an edge list, of another graph. Its counts and symmetry are not there by chance.
NamedGraph parse_numbers(std::string_view text, std::string_view source) {
  const bool named =
      std::ranges::any_of(std::array{".graph", ".metis", ".mgraph"}, [&](const std::string& ending) {
        return source.ends_with(ending) || source.ends_with(ending + ".gz");
      });
  std::string_view start = text;
  const std::string_view first = planner::take_word(start);
  const bool suggested = named && (first.starts_with('%') || planner::as_integer(first) > 0);
  if (!suggested && !may_be_metis(text)) return parse_edge_list(text, source);
  std::string fault;
  try {
    NamedGraph graph = parse_metis(text, source);
    if (!named)
      graph.notes.emplace_back(
          "read as METIS, since its counts fit; --graph-format edges reads an edge list");
    return graph;
  } catch (const InputError& error) {
    fault = std::string_view(error.what()).substr(planner::printable(source).size() + 2);
  }
  try {
    NamedGraph graph = parse_edge_list(text, source);
    if (named) graph.notes.push_back(fmt::format("read as an edge list, since it is not METIS ({})", fault));
    return graph;
  } catch (const InputError& error) {
    throw InputError(named ? fmt::format("{}: {}", planner::printable(source), fault)
                           : fmt::format("{}. Nor is it METIS ({})", error.what(), fault));
  }
}

}  // namespace

std::vector<std::string> graph_format_names() {
  std::vector<std::string> names;
  for (const GraphFormat& format : kGraphFormats) names.emplace_back(format.name);
  return names;
}

NamedGraph parse_graph(std::string text, std::string_view source, std::string_view format) {
  text = normalised(std::move(text));
  const std::string clean = planner::without_paste_marks(text);
  const auto* const known = std::ranges::find_if(kGraphFormats, [&](const GraphFormat& row) {
    return format.empty() ? row.recognises != nullptr && row.recognises(clean) : row.name == format;
  });
  if (known != kGraphFormats.end()) return known->read(known->read == parse_edge_list ? text : clean, source);
  if (const std::string_view foreign = foreign_format(clean); !foreign.empty()) {
    throw InputError(fmt::format("{}: this looks like {}, which is not read; the formats are {}",
                                 planner::printable(source), foreign, fmt::join(graph_format_names(), ", ")));
  }
  return parse_numbers(text, source);
}

}  // namespace treefold::token
