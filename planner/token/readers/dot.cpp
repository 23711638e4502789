// DOT, through Graphviz's own parser.
#include <fmt/format.h>

#include <algorithm>
#include <memory>

#include "planner/formats/text.hpp"
#include "planner/inputs/input_file.hpp"
#include "planner/token/readers/readers.hpp"

#ifdef TREEFOLD_HAVE_CGRAPH
#include <cgraph.h>
#endif

namespace treefold::token {
namespace {

std::string_view after_dot_comments(std::string_view text) {
  for (;;) {
    text = planner::without_blanks(text);
    const bool is_block = text.starts_with("/*");
    if (!is_block && !text.starts_with("//") && !text.starts_with('#')) return text;
    const std::string_view mark = is_block ? "*/" : "\n";
    const std::size_t end = text.find(mark, is_block ? 2 : 0);
    text = end == std::string_view::npos ? "" : text.substr(end + mark.size());
  }
}

}  // namespace

bool is_dot(std::string_view text) {
  const auto take_name = [&] {
    text = after_dot_comments(text);
    const std::size_t end = text.starts_with('"') ? text.find('"', 1) + 1 : text.find_first_of(" \t\n{\"");
    const std::string_view name = text.substr(0, end);
    text.remove_prefix(name.size());
    return planner::in_lower_case(name);
  };
  std::string keyword = take_name();
  if (keyword == "strict") keyword = take_name();
  if (keyword != "graph" && keyword != "digraph") return false;
  take_name();
  return after_dot_comments(text).starts_with('{');
}

#ifdef TREEFOLD_HAVE_CGRAPH
namespace {

// The parser's callbacks carry no pointer of ours.
struct DotParse {
  std::string_view rest;
  std::string complaints;
  std::size_t nodes = 0;
  std::size_t edges = 0;
} dot_parse;

int feed_parser(void* /*channel*/, char* buffer, int size) {
  const std::size_t length = dot_parse.rest.copy(buffer, size);
  dot_parse.rest.remove_prefix(length);
  return static_cast<int>(length);
}

// Two lists of nodes make an edge for every pair, so only counting them bounds the work. The parser has no
// way to be stopped but an exception, after which it must not be used again.
template <class Result, class... Rest>
Result count_object(void* state, int kind, Rest... rest) {
  if (std::get<sizeof...(Rest) - 1>(std::tuple(rest...)) != 0 &&
      ++(kind == AGNODE ? dot_parse.nodes : dot_parse.edges) > kMaxDotObjects + 1) {
    throw InputError(fmt::format(
        "a DOT file may have at most {0} nodes and {0} edges; an edge list may have more", kMaxDotObjects));
  }
  return AgIdDisc.map(state, kind, rest...);
}

using DotGraph = std::unique_ptr<Agraph_t, int (*)(Agraph_t*)>;

DotGraph only_graph_in(std::string_view text) {
  static Agiodisc_t io = AgIoDisc;
  static Agiddisc_t ids = AgIdDisc;
  static Agdisc_t discipline = AgDefaultDisc;
  io.afread = feed_parser;
  ids.map = count_object;
  discipline.io = &io;
  discipline.id = &ids;
  dot_parse = {text};
  agseterr(AGWARN);  // a warning, as for the name 1a, means that it guessed
  agseterrf([](char* words) { return dot_parse.complaints += words, 0; });
  agreadline(1);
  DotGraph graph(agread(&dot_parse, &discipline), agclose);
  std::size_t further = 0;
  while (graph && DotGraph(agread(&dot_parse, &discipline), agclose)) ++further;
  if (!dot_parse.complaints.empty()) {
    const std::string first = dot_parse.complaints.substr(0, dot_parse.complaints.find('\n'));
    throw InputError("as DOT: " + planner::printable(
                                      first.substr(first.find(": ") + 1 + (first.find(": ") != first.npos))));
  }
  if (!graph) throw InputError("it holds no DOT graph");
  if (further > 0) throw InputError(fmt::format("it holds {} graphs; give one", further + 1));
  return graph;
}

}  // namespace

NamedGraph parse_dot(std::string_view text, std::string_view source) {
  const DotGraph graph = [&] {
    try {
      return only_graph_in(text);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", planner::printable(source), error.what()));
    }
  }();
  GraphBuilder builder(source);
  for (Agnode_t* node = agfstnode(graph.get()); node != nullptr; node = agnxtnode(graph.get(), node)) {
    const Node from = builder.node(agnameof(node));
    for (Agedge_t* edge = agfstout(graph.get(), node); edge != nullptr; edge = agnxtout(graph.get(), edge))
      builder.join(from, builder.node(agnameof(aghead(edge))));
  }
  if (agisdirected(graph.get()) != 0) builder.note(kDirectionsNote);
  if (agnxtattr(graph.get(), AGEDGE, nullptr) != nullptr)
    builder.note("the edges' attributes are not used, since every edge costs --tm");
  return builder.finish();
}
#else
NamedGraph parse_dot(std::string_view /*text*/, std::string_view source) {
  throw InputError(inputs::build_lacks(planner::printable(source), "DOT", "Graphviz's libcgraph"));
}
#endif

}  // namespace treefold::token
