#pragma once

#include "planner/pictures/report.hpp"

namespace treefold::pictures {

// A stretch of the critical path on one rank.
struct Stay {
  Rank rank = 0;
  Seconds start{};
  Seconds end{};
  std::size_t sends = 0;
  std::size_t combines = 0;
};

// The chain of steps that ends last, each held back by the one before. The three times add up to its length.
struct CriticalPath {
  std::vector<Stay> stays;
  Seconds combining{};  // and local copies
  Seconds handling{};   // ranks busy sending and receiving
  Seconds in_flight{};  // latency, and time on ports and uplinks
  std::size_t combines = 0;
  std::size_t sends = 0;
  std::size_t messages = 0;  // that it waits for
  Bytes bytes = 0;           // in those messages

  [[nodiscard]] Seconds length() const { return stays.empty() ? Seconds{} : stays.back().end; }
};

CriticalPath critical_path(const std::vector<planner::TimedStep>& steps);

// One row for each stay; a long path is cut in the middle.
Table stays_table(const CriticalPath& path, const Timeline& timeline);

// Where a slower plan's critical path loses most of its time.
std::string why_slower(const CriticalPath& slower, const CriticalPath& faster);

}  // namespace treefold::pictures
