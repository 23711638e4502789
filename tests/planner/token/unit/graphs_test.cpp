#include "planner/formats/text.hpp"
#include "planner/token/algorithms/bound.hpp"
#include "planner/token/graphs/centre.hpp"
#include "planner/token/graphs/edge_list.hpp"
#include "tests/planner/token/unit/support.hpp"

namespace treefold::token {
namespace {

TEST(Families, HaveTheirKnownSizesAndRadii) {
  struct Known {
    const char* family;
    int nodes, edges, radius;
  };
  for (const Known known : {Known{"complete:6", 6, 15, 1},
                            {"line:9", 9, 8, 4},
                            {"ring:9", 9, 9, 4},
                            {"ring:2", 2, 1, 1},
                            {"star:9", 9, 8, 1},
                            {"Y:5", 5, 4, 2},
                            {"grid:3x5", 15, 22, 3},
                            {"torus:3x4x5", 60, 180, 5},
                            {"hypercube:4", 16, 32, 4},
                            {"fat-tree:4", 36, 48, 4},
                            {"dragonfly:5x4", 20, 40, 3}}) {
    const Graph graph = generate_graph(known.family);
    EXPECT_EQ(graph.nodes(), known.nodes) << known.family;
    EXPECT_EQ(graph.edge_count(), known.edges) << known.family;
    EXPECT_EQ(find_centre(graph, 1'000'000).radius_at_least, known.radius) << known.family;
  }
}

TEST(Families, RefuseWhatCannotBeBuilt) {
  for (const auto& [family, cause] :
       std::vector<std::array<std::string, 2>>{{"mesh:4", "the families are complete:N"},
                                               {"ring", "write it as ring:N"},
                                               {"fat-tree:3", "even"},
                                               {"random:5x3", "4 to 10 edges"},
                                               {"hypercube:40", "over 1048576 nodes"},
                                               {"grid:4000000x4000000", "over 1048576 nodes"}}) {
    EXPECT_THAT(refusal_of([&family = family] { generate_graph(family); }), testing::HasSubstr(cause));
  }
}

TEST(Centre, FindsTheRadiusOfRandomGraphsAndNeverOverstatesIt) {
  Random random(Seed{8});
  for (int i = 0; i < 100; ++i) {
    const Graph graph = some_graph(2, 80, random);
    Node radius = graph.nodes();
    for (Node node = 0; node < graph.nodes(); ++node) {
      const std::vector<Node> distance = distances_from(graph, node);
      ASSERT_NE(std::ranges::min(distance), kUnreached);
      radius = std::min(radius, std::ranges::max(distance));
    }
    EXPECT_EQ(find_centre(graph, 1'000'000'000).radius_at_least, radius);
    EXPECT_LE(find_centre(graph, 0).radius_at_least, radius);
    EXPECT_EQ(lower_bound(graph, {1, 1000}), std::max<Rounds>(1000 * radius + 1, 1000 + graph.nodes() - 1));
  }
}

std::string reread(const std::string& bytes) {
  return to_edge_list(parse_edge_list(planner::decode_text(bytes, "g"), "g"));
}

TEST(EdgeList, ReadsNumberedNodesHoweverTheyWereSaved) {
  const std::string plain = "0 1\n1 2\n1 3\n";
  for (const std::string& text :
       std::vector<std::string>{plain,
                                "0,1\n1,2\n1,3",
                                "0\t1\n1\t\t2\n1\t3\t\n",
                                "sep=;\n0;1\n1 ; 2\n;;\n1;3;\n",
                                "\ufeff0 1\r\n\r\n1 2\r\n1 3\r\n",
                                "source,target\n0,1\n1,2\n1,3\n",
                                "x y\n0 1\n1 2\n1 3\n",
                                "A star of 4 nodes\n\nfrom to\n0 1\n1 2\n1 3\n",
                                "Figure 1\n0,1\n1,2\n1,3\n",
                                "4 node star\n0 1\n1 2\n1 3\n",
                                "Edges\n0 1\n1 2\n1 3\n",
                                "# a, b\n% c\n0 1 # hub, left\n1 2\n// d\n1 3\n",
                                "1 3\n0 1\n1 0\n2 1\n0 1\n2 2\n",
                                "0 1 {}\n1 2 {}\n1 3 {}\n",
                                "0,1,{}\n1,2,{}\n1,3,{}\n",
                                "\"0\",\"1\"\n\"1\",\"2\"\n\"1\",\"3\"\n",
                                "0.0,1.0\n01,2\n1,+3\n",
                                "0.0e+00 1.0e+00\n1.0e+00 2.0e+00\n1.0e+00 3.0e+00\n",
                                "  0\u00a01 \n1   2\n1 3\n",
                                "```\n0 1\n1 2\n1 3\n```\n"}) {
    EXPECT_EQ(reread(text), plain) << text;
  }
  EXPECT_THAT(parse_edge_list(plain, "g").names, testing::IsEmpty());
}

TEST(EdgeList, ReadsNamedNodesHoweverTheyWereSaved) {
  for (const char* text : {"ann bob\nbob cy\n", "bob,cy\nann,bob\n", "Source;Target\nann;bob\nbob;cy\n",
                           "Our team\nnode1 node2\nann bob\nbob cy\n", "Our team\nann,bob\nbob,cy\n",
                           "Who talks to whom\nann bob {}\ncy bob {}\n"}) {
    EXPECT_EQ(reread(text), "ann bob\nbob cy\n") << text;
  }
  EXPECT_EQ(reread("u v\nv w\n"), "u v\nv w\n");
  EXPECT_EQ(reread("hub 0\nhub 1\nhub 2\n"), "0 hub\n1 hub\n2 hub\n");
  const std::string awkward = "\"New York\" \"a,\"\"b\"\"\"\n";
  EXPECT_EQ(reread("New York,\"a,\"\"b\"\"\"\n"), awkward);
  EXPECT_EQ(reread(awkward), awkward);
}

TEST(EdgeList, LeavesWeightsOutAndSaysSo) {
  for (const char* text : {"0 1 2.5\n1 2 1\n", "0 1 0,5\n1 2 1\n", "0;1;0,5\n1;2;-1\n", "0,1,1e-3\n1,2,4\n",
                           "3 2\n0 1 7\n1 2 7\n", "Our net\na b length\n0 1 2\n1 2 0\n",
                           "from,to,cost\n0,1,4\n1,2,\n", "0 1 {}\n1 2 {'weight': 3, 'a': 1}\n"}) {
    EXPECT_EQ(reread(text), "0 1\n1 2\n") << text;
    EXPECT_THAT(parse_edge_list(text, "g").notes,
                testing::Contains(testing::ContainsRegex("weights are not used|is unused")))
        << text;
  }
  EXPECT_EQ(reread("Ann Lee,bob,3\nbob,cy,0.5\n"), "\"Ann Lee\" bob\nbob cy\n");
}

TEST(EdgeList, OrdersNodesByName) {
  EXPECT_EQ(parse_edge_list("10 9\n9 -2\n-2 -10\n", "g").names, (Names{"-10", "-2", "9", "10"}));
  EXPECT_EQ(parse_edge_list("n10 n9\nn9 n1\n", "g").names, (Names{"n1", "n9", "n10"}));
}

TEST(EdgeList, NamesThePlaceAndCauseOfAFault) {
  for (const auto& [text, message] : std::vector<std::array<std::string, 2>>{
           {"0 1\n1 2\n\n3 4\n", "line 4: the graph is disconnected.*\"3\".*\"0\""},
           {"ann bob\ncy di\ndi ed\n", "line 2: the graph is disconnected.*header"},
           {"ann bob 3\nbob cy\n", "line 1: .*\"3\".*weight"},
           {"0 1 2\n1 2 7\n2 3\n", "line 3: a weight is missing"},
           {"0 1 2\n1 2 7\n2 3 x\n", "line 3: .*third column"},
           {"0 1 1\n1 0 1\n1 1 0\n", "this looks like an adjacency matrix"},
           {"0 1 3\n1 0 2\n2 1 3\n3 0 2\n", "this looks like an adjacency list"},
           {"0 1\n2\n", "line 2: expected two nodes"},
           {"3\n0 1\n1 2\n", "line 1: expected two nodes"},
           {"0 1\n1 2\n2 x\n", "line 3: \"x\" is not a whole number"},
           {"0,1\n#N/A,2\n1,2\n", "line 2: \"#N/A\""},
           {"ann bob\nBob cy\ncy ann\n", "line 2: \"Bob\" is almost \"bob\""},
           {"a,b\nb,\"c\n", "line 2: a quotation mark"},
           {"a b\nb c\x1b\n", "line 2: .*control character"},
           {"source,target\n", "no edges"},
           {"", "no edges"}}) {
    EXPECT_THAT(refusal_of([&text = text] { reread(text); }), testing::ContainsRegex("^g: " + message))
        << text;
  }
}

}  // namespace
}  // namespace treefold::token
