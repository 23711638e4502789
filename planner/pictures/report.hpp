#pragma once

#include <functional>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "planner/formats/units.hpp"
#include "planner/predict/predict.hpp"

// What there is to show, whatever the medium. Strings are plain text, which each renderer escapes.
namespace treefold::pictures {

using planner::Bytes;
using planner::counted;
using planner::Rank;
using planner::Seconds;

enum class TreeDetail : std::uint8_t { Screenful, All };

struct Table {
  std::vector<std::string> header;  // a leading '>' aligns the column to the right
  std::vector<std::vector<std::string>> rows;
};

// Of a table that may be of any length.
constexpr std::size_t kMostRowsListed = 24;
void shorten(Table& table, TreeDetail detail);

struct Diagram {
  struct Node {
    std::string label;
    std::string note;
    std::size_t colour = 0;
    std::vector<std::size_t> children;
  };
  std::string title;
  std::vector<Node> nodes;  // the root first, and parents before their children
  bool flows_down = false;  // arrows point from parent to child
  bool as_outline = false;  // the notes matter more than the shape
  bool optional = false;    // drawn only on a page, or when all is asked for
  std::string legend;       // what a node and its colour stand for

  std::size_t add_child(std::size_t parent, Node node) {
    nodes[parent].children.push_back(nodes.size());
    nodes.push_back(std::move(node));
    return nodes.size() - 1;
  }
};

struct HeatMap {
  std::string title;
  std::vector<std::string> rows;
  std::vector<std::string> columns;
  std::function<std::optional<Seconds>(std::size_t row, std::size_t column)> cost;
  std::string row_title;
  std::string column_title;
};

struct Timeline {
  std::vector<std::string> lanes;  // by rank
  std::vector<planner::TimedStep> steps;
  bool in_rounds = false;  // times are rounds of the token model

  [[nodiscard]] std::string format(Seconds time) const;
};

// Lines over message sizes, on logarithmic axes.
struct Chart {
  struct Series {
    std::string name;
    std::vector<std::pair<Bytes, double>> points;
  };
  std::string title;
  std::string value_title;
  std::function<std::string(double)> format;
  std::vector<Series> series;
  double value_base = 10;  // its powers are marked
};

// Values of either sign, on one linear scale.
struct Bars {
  struct Bar {
    std::string label;
    double value = 0;
    double uncertainty = 0;
    std::string note;
  };
  std::string title;
  std::vector<Bar> bars;
};

using Block = std::variant<std::string, Table, Diagram, HeatMap, Timeline, Chart, Bars>;

struct Section {
  std::string title;
  std::vector<Block> blocks;
  bool folded = false;  // until the reader opens it
};

struct Report {
  std::string title;
  std::vector<Section> sections;
};

}  // namespace treefold::pictures
