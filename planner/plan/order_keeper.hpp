#pragma once

#include <functional>
#include <map>

#include "planner/plan/builder.hpp"
#include "planner/plan/plan.hpp"

namespace treefold::planner {

// A Builder that sends an algorithm's messages, but combines in the plan's CombineOrder if it has one. A
// buffer then stands for several operands: a rank folds those that the order joins, and passes the rest on
// unfolded, side by side in one message.
class OrderKeeper {
 public:
  using Cover = CombineOrder::Cover;
  // Whose values a message to this rank holds.
  using Contents = std::function<Cover(Round round, Rank peer, Slice slice)>;

  OrderKeeper(const Plan& plan, const Role& role, std::int64_t parts, Contents contents);

  [[nodiscard]] Buffer input() const { return builder_.input(); }
  Buffer scratch(Slice covers) { return builder_.scratch(covers); }
  void post_ahead(Round round) { builder_.post_ahead(round); }

  void send(Round round, Rank peer, Slice slice, Buffer from);
  void hand_over(Round round, Rank peer, Slice slice, Buffer from);
  void receive(Round round, Rank peer, Slice slice, Buffer into);
  // These two use up their operands.
  void fold(Round round, Rank peer, Slice slice, Incoming side, Buffer with, Buffer into);
  void combine(Slice slice, Buffer left, Buffer right, Buffer into);
  // Of a whole result.
  void copy(Slice slice, Buffer from, Buffer into) { builder_.copy(slice, from, into); }

  Program finish() && { return std::move(builder_).finish(); }

 private:
  struct Operand {
    CombineOrder::Subtree subtree;
    Buffer buffer = Buffer::None;
    bool temporary = false;  // the algorithm does not know the buffer, so it may be overwritten
    bool operator==(const Operand&) const = default;
  };
  using Operands = std::vector<Operand>;
  struct Stretch {
    Slice slice;
    Operands operands;
    bool operator==(const Stretch&) const = default;
  };

  [[nodiscard]] std::vector<Stretch> read(Buffer name, Slice slice) const;
  void write(Buffer name, const Stretch& stretch);
  Operands land(Round round, Rank peer, Slice slice, const Cover& cover);
  Buffer place_for(Slice slice, const Operand& left, const Operand& right);
  void settle(Slice slice, Operands operands, Buffer into);

  Builder builder_;
  const CombineOrder* order_;
  Contents contents_;
  std::map<Buffer, std::vector<Stretch>> held_;  // by the algorithm's name for it, in the order of the slices
  std::vector<Stretch> bundled_;                 // what was last laid out for sending, in `bundle_`
  Buffer bundle_ = Buffer::None;
};

}  // namespace treefold::planner
