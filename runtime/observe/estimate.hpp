#pragma once

#include "planner/formats/job_report.hpp"
#include "runtime/observe/tally.hpp"

namespace treefold::runtime {

// What some rows add up to.
struct Account {
  long long calls = 0;
  Bytes least = SIZE_MAX;
  Bytes most = 0;
  Seconds time{};
  Seconds late{};     // of `time`, waiting for other ranks to come
  Seconds unraced{};  // of `time`, in planned calls of which nothing more is known

  void add(const Row::Key& key, const Row& row);
  // Against stock MPI. Nothing if no call was raced.
  [[nodiscard]] std::optional<planner::Saving> saving() const;

 private:
  std::optional<planner::Saving> raced_;
};

}  // namespace treefold::runtime
