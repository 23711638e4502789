#pragma once

#include "runtime/measure/team.hpp"

namespace treefold::runtime {

// Starts all ranks at the same instant. A barrier would release them a message or more apart, which is as
// long as a small reduction takes. The first three members are collective.
class Starter {
 public:
  explicit Starter(const Team& team);

  // The clocks of different hosts drift apart by microseconds a second, so call this before each batch.
  void align_clocks();

  // Waits for the start, and returns it on this rank's clock.
  Seconds start();

  // The rest is not collective. These two align one rank's clock with another's.
  void ask_time(Rank teller);
  void tell_time(Rank asker) const;

  // How far this rank's clock is ahead of rank 0's, and how long news takes to reach all.
  [[nodiscard]] Seconds ahead() const { return ahead_; }
  [[nodiscard]] Seconds notice() const { return notice_; }

 private:
  const Team& team_;
  Seconds ahead_{};
  Seconds notice_{};
};

}  // namespace treefold::runtime
