#pragma once

#include <memory>
#include <string>
#include <variant>
#include <vector>

#include "planner/plan/combine_order.hpp"

namespace treefold::planner {

struct Edge {
  Rank child = 0;
  Rank parent = 0;
  bool operator==(const Edge&) const = default;
};

// A parent combines its children in the order of their edges, and broadcasts to them in the reverse order.
using Tree = std::vector<Edge>;

// Each tree spans all ranks and reduces an equal slice of every segment. A down tree has its up tree's root.
// A broadcast runs `up` backwards, and a scan takes one tree.
struct Forest {
  std::vector<Tree> up;
  std::vector<Tree> down;  // an allreduce's broadcast, tree for tree; if empty, `up` serves
  bool operator==(const Forest&) const = default;
};

// Joins groups of the level below (at first, single ranks) into larger ones.
struct Level {
  enum class Mode : std::uint8_t {
    Scatter,   // the group's owners each reduce a share, and hand it back on the way down
    Exchange,  // every owner keeps its share and gets the other subgroups' values for it
  };
  Mode mode = Mode::Scatter;
  std::vector<Rank> group_sizes;  // consecutive runs of `order`
  Rank max_owners = 0;            // of a group that scatters; 0 for no limit
  bool operator==(const Level&) const = default;
};

// Mixed-radix exchange, reduce-scatter + allgather, and their blends, over groups of any sizes.
// Each level's groups are unions of those below, the last level has one group, and no Scatter follows an
// Exchange. A single rank needs no level.
struct Levels {
  std::vector<Rank> order;
  std::vector<std::int32_t> weights;  // each rank's share, by rank; 0 owns nothing; if empty, all are equal
  std::vector<Level> levels;
  bool ring = false;  // the first level, which gives every rank an equal share, runs as a SliceRing
  bool operator==(const Levels&) const = default;
};

// Reduce-scatter in which each rank sends every block straight to its owner. Segments cut each block.
struct Pairwise {
  bool operator==(const Pairwise&) const = default;
};

// A schedule of the token model, in time order. Messages cross only the links that its sends cross.
struct Relay {
  struct Move {
    static constexpr Rank kCombine = -1;
    Rank node = 0;
    Rank to = kCombine;
    bool operator==(const Move&) const = default;
  };
  std::vector<Move> moves;
  bool operator==(const Relay&) const = default;
};

// A recipe for one collective, linear in the number of ranks.
struct Plan {
  std::string algorithm;  // the family's name, as users type it
  Collective collective = Collective::Allreduce;
  Rank ranks = 1;
  Rank root = 0;            // the root it was made for; it serves any
  bool ordered = false;     // combines in rank order, so it suits non-commutative operators
  Bytes segment = 0;        // the most that one pass over the steps reduces; 0 for the whole message
  std::int32_t window = 0;  // segments by which each round trails the one before; 0 for no pipelining
  std::variant<Forest, Levels, Pairwise, Relay> shape;
  // If set, the shape gives only the messages, and this the combines. Such a plan is never saved.
  std::shared_ptr<const CombineOrder> order;
  bool operator==(const Plan&) const = default;
};

}  // namespace treefold::planner
