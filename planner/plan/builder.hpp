#pragma once

#include "planner/plan/program.hpp"

namespace treefold::planner {

enum class Incoming : std::uint8_t { Left, Right };

// Turns an algorithm's sends and combines into a Program: posts each receive as early as is safe, finishes
// each send before its source changes, and staggers the rounds of a pipelined plan.
//
// A rank makes its calls in time order: the sends of round r, then the receives and folds of round r, then
// round r + 1. Combines and copies may come anywhere. Off the root of a reduce there is no Output.
class Builder {
 public:
  struct Arrival {
    std::size_t step = 0;
    std::size_t round_start = 0;
    Buffer landing = Buffer::None;
    bool ahead = false;
  };

  Builder(std::int64_t parts, std::int32_t window, bool in_place);

  [[nodiscard]] Buffer input() const { return in_place_ ? Buffer::Output : Buffer::Input; }
  // The first of a bundle.
  Buffer scratch(Slice covers, std::int32_t width = 1);

  void send(Round round, Rank peer, Slice slice, Buffer from, std::int32_t width = 1);
  // A send after which the algorithm has no more use for the value.
  void hand_over(Round round, Rank peer, Slice slice, Buffer from);
  void receive(Round round, Rank peer, Slice slice, Buffer into, std::int32_t width = 1);
  // into = message op with, or with op message. User operators work in their right operand, so they are
  // cheapest where `into` is not the left one.
  void fold(Round round, Rank peer, Slice slice, Incoming side, Buffer with, Buffer into);
  void combine(Slice slice, Buffer left, Buffer right, Buffer into);
  void copy(Slice slice, Buffer from, Buffer into);

  // Posts this round's folds as a segment enters the pipeline, so that many can be on a long link at once.
  // Its peers must send this rank nothing in any other round.
  void post_ahead(Round round) { ahead_ = round; }

  Program finish() &&;

 private:
  void enter(Round round);
  void await(Round round, Step step, Buffer landing);
  void append(Step step);

  Program program_;  // without its Posts and Finishes until finish()
  std::vector<Arrival> arrivals_;
  Round round_{};
  Round ahead_{-1};
  std::size_t round_start_ = 0;
  int sends_in_round_ = 0;
  std::int32_t lag_ = 0;
  std::int32_t window_;
  bool in_place_;
};

}  // namespace treefold::planner
