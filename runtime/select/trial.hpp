#pragma once

#include <array>
#include <vector>

#include "planner/base/types.hpp"

namespace treefold::runtime {

// A new plan against the one in use, on the program's own calls. They take turns in blocks of calls, so that
// a drift in the program or the network touches both alike.
class Trial {
 public:
  static constexpr int kPairsPerRound = 3;
  // By pair of blocks: the challenger's time, then the holder's.
  using Times = std::array<double, std::size_t{2} * kPairsPerRound>;

  enum class Verdict : std::uint8_t { Open, Faster, NotFaster };

  // A block's first call takes up the lead that the other plan left some ranks with, so it is not timed. Nor
  // are the challenger's first calls, in which connections open and settle.
  explicit Trial(int timed_per_block) : calls_per_block_(timed_per_block + 1), call_(-2 * timed_per_block) {}

  [[nodiscard]] bool challenger_is_next() const { return call_ < 0 || slot() % 2 == 0; }

  // True at the end of a round, when the ranks must agree on times() and pass them to judge().
  bool add(planner::Seconds time) {
    if (call_ > 0 && call_ % calls_per_block_ != 0) times_.at(slot()) += time.count();
    return ++call_ == 2 * kPairsPerRound * calls_per_block_;
  }
  [[nodiscard]] const Times& times() const { return times_; }
  Verdict judge(const Times& slowest);

  // The challenger's time over the holder's, as judged so far.
  [[nodiscard]] double ratio() const;

 private:
  // Odd pairs start with the holder.
  [[nodiscard]] std::size_t slot() const {
    const auto block = static_cast<std::size_t>(call_ / calls_per_block_);
    return block ^ (block / 2 % 2);
  }

  int calls_per_block_;
  int call_;
  Times times_{};
  std::vector<double> ratios_;
};

}  // namespace treefold::runtime
