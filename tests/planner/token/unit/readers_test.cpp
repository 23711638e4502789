#include "planner/token/readers/graph_file.hpp"
#include "tests/planner/token/unit/support.hpp"

namespace treefold::token {
namespace {

using testing::Contains;
using testing::HasSubstr;

struct WrittenGraph {
  std::string format;
  std::string text;
};

// With nodes counted from 1.
std::vector<WrittenGraph> in_every_format(const Graph& graph) {
  const std::string counts = fmt::format("{} {}\n", graph.nodes(), graph.edge_count());
  const auto edges = [&](std::string_view form) {
    std::string text;
    for (const auto& [a, b] : graph.links()) text += fmt::format(fmt::runtime(form), b + 1, a + 1);
    return text;
  };
  std::string neighbours;
  std::string nodes;
  for (Node node = 0; node < graph.nodes(); ++node) {
    for (const Node other : graph.neighbours(node)) neighbours += fmt::format(" {}", other + 1);
    neighbours += '\n';
    nodes += fmt::format("<node id='{}'/>", node + 1);
  }
  std::vector<WrittenGraph> written{
      {"edges", counts + edges("{} {}\n")},
      {"edges", "cable,from,to\n" + edges(",{},{}\n")},
      {"dimacs", "c a graph\np edge " + counts + edges("e {} {}\n")},
      {"matrix-market", fmt::format("%%MatrixMarket matrix coordinate real symmetric\n%\n{} {}{}",
                                    graph.nodes(), counts, edges("{} {} -2.5e0\n"))},
      {"metis", "% a graph\n" + counts + neighbours}};
#ifdef TREEFOLD_HAVE_CGRAPH
  written.push_back(
      {"dot", "/* a graph */ strict graph \"G 1\" {\n" + edges("{} -- \"{}\" [color=red];\n") + "}"});
#endif
#ifdef TREEFOLD_HAVE_EXPAT
  written.push_back({"graphml", fmt::format("<?xml version='1.0'?>\n<graphml><graph>{}{}</graph></graphml>",
                                            edges("<edge source='{}' target='{}'/>"), nodes)});
#endif
  return written;
}

TEST(GraphFile, ReadsRandomGraphsInEveryFormat) {
  Random random(Seed{15});
  for (int i = 0; i < 60; ++i) {
    const Graph graph = i < 4 ? generate_graph(fmt::format("ring:{}", 4 + i)) : some_graph(4, 24, random);
    for (const auto& [format, text] : in_every_format(graph)) {
      for (const std::string& named : {format, std::string()}) {
        const NamedGraph read = parse_graph(text, "g", named);
        ASSERT_EQ(read.graph.links(), graph.links()) << text;
        ASSERT_EQ(read.names.back(), std::to_string(graph.nodes())) << text;
      }
    }
  }
}

TEST(GraphFile, NoFormatThatCountsIsReadWhenCutShort) {
  for (const auto& [format, text] : in_every_format(generate_graph("grid:3x3"))) {
    const std::string cut = text.substr(0, text.rfind('\n', text.size() - 2));
    if (format == "edges") continue;
    EXPECT_NE(refusal_of([&] { parse_graph(cut, "g.graph"); }), "(accepted)") << cut;
  }
}

TEST(GraphFile, ReadsTablesAsMeantAndSaysWhatItLeftOut) {
  struct Table {
    const char* text;
    Names names;
    const char* note;
  };
  for (const auto& [text, names, note] : std::vector<Table>{
           {"from,to\n\"#1\",\"#2\"\n\"#2\",c\nc,d\nd,e\n", {"#1", "#2", "c", "d", "e"}, nullptr},
           {"\"# a, b\",\na,b\n", {"a", "b"}, nullptr},
           {"a,b\n#1,b\n", {"a", "b"}, "is a comment"},
           {"from,to\nnode #1,node #2\nnode #2,node #3\n",
            {"node #1", "node #2", "node #3"},
            "part of the name"},
           {"from,to,cable\na,b,DAC\nb,c,AOC\n", {"a", "b", "c"}, "\"cable\" is unused"},
           {"from,to,cable\na;x,b,DAC; 3 m\n", {"a;x", "b"}, "is unused"},
           {"Host A\tPort\tHost B\tPort\na\t\tb\t2\nb\t1\tc\t7\n", {"a", "b", "c"}, "are unused"},
           {"5 4\n1 2\n2 3\n3 4\n4 5\n", {"1", "2", "3", "4", "5"}, "read as a header"},
           {"SwitchName=s0 Nodes=n[01-02]\nSwitchName=s1 Nodes=n03\nSwitchName=top Switches=s[0-1]\n",
            {"n01", "n02", "n03", "s0", "s1", "top"},
            "switches are nodes"},
           {"p sp 2 2\na 1 2 7\na 2 1 7\n", {"1", "2"}, "weights"},
           {"%%MatrixMarket matrix array integer general\n2 2\n0\n1\n1\n0\n", {"1", "2"}, "directions"},
           {"3 2 011\n9 2 5\n9 1 5 3 6\n9 2 6\n", {"1", "2", "3"}, "weights"}}) {
    const NamedGraph read = parse_graph(text, "g");
    EXPECT_EQ(read.names, names) << text;
    EXPECT_EQ(read.graph.edge_count(), std::ssize(names) - 1) << text;
    EXPECT_EQ(read.notes.empty(), note == nullptr) << text;
    if (note != nullptr) {
      EXPECT_THAT(read.notes, Contains(HasSubstr(note)));
    }
  }
}

#ifdef TREEFOLD_HAVE_UTF8PROC
TEST(GraphFile, OneNameInTwoNormalFormsIsOneNode) {
  EXPECT_EQ(parse_graph("a caf\u00e9\ncafe\u0301 b\n", "g").names, (Names{"a", "b", "caf\u00e9"}));
}
#endif

TEST(GraphFile, NamesTheTrueCauseOfARefusal) {
  std::vector<std::array<std::string, 2>> refusals{
      {"node1 slots=4\nnode2 slots=4\n", "host file"},
      {"node1,node2,DAC\nnode2,node3,AOC\n", "third column"},
      {"from,to,cable\na,x,b,DAC\n", "more cells than titles"},
      {"from,to,cable\na,,DAC\n", "line 2: a node is missing"},
      {"graph [\n node [ id 0 ]\n]\n", "GML"},
      {"{\"nodes\": []}", "JSON"},
      {"p cnf 3 2\n1 -2 0\n", "formula"},
      {"p edge 3 1\ne 1 2\n", "disconnected"},
      {"p edge 2 1\ne 0 1\n", "line 2: a node must be a whole number from 1 to 2"},
      {"p edge 2 99999999\n", "to 8388608"},
      {"%%MatrixMarket matrix coordinate pattern general\n2 3 1\n1 2\n", "square"},
      {"3 2\n2\n1 3\n1\n", "node 2 lists 3, but 3 does not"}};
#ifdef TREEFOLD_HAVE_CGRAPH
  refusals.insert(refusals.end(), {{"graph {\na -> b\n}", "syntax error in line 2"},
                                   {"graph { 1a -- b }", "badly delimited"},
                                   {"graph { a -- b } graph { c }", "2 graphs"},
                                   {"graph { a -- b; c }", "disconnected"}});
#endif
#ifdef TREEFOLD_HAVE_EXPAT
  refusals.insert(refusals.end(),
                  {{"<?xml version='1.0'?><gexf/>", "not GraphML"},
                   {"<graphml><graph><hyperedge/>", "hyperedge"},
                   {"<graphml><graph><node id='a'/>\n<edge source='a' target='b'/></graph></graphml>",
                    "line 2: no node has the id \"b\""}});
#endif
  for (const auto& [text, cause] : refusals)
    EXPECT_THAT(refusal_of([&text = text] { parse_graph(text, "g"); }), HasSubstr(cause)) << text;
}

}  // namespace
}  // namespace treefold::token
