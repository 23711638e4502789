#pragma once

#include <chrono>
#include <optional>

#include "runtime/executor/prepared_program.hpp"
#include "runtime/observe/tally.hpp"

namespace treefold::runtime {

// Sums of whole numbers come out alike on all ranks, whatever floating-point modes the program has set.
using Nanoseconds = std::chrono::nanoseconds;

// What calls that share a plan have in common. It is the same on all ranks.
struct PlanKey {
  // For the calls of all roots that have no plan of their own.
  static constexpr Rank kAnyRoot = -1;

  std::size_t count = 0;  // the least of its range
  std::size_t largest_block = 0;
  Bytes element = 0;
  Rank root = 0;
  Collective collective = Collective::Allreduce;
  bool blocking = true;
  bool predefined = true;
  bool commutative = true;
  bool order_free = false;
  bool stock_is_right = false;
  // Its plan rests on guesses and may be replaced, so its combines keep a CombineOrder if that matters.
  bool adaptable = false;
  bool prescribed = false;  // by a saved plan or a setting

  [[nodiscard]] Bytes bytes() const { return count * element; }
  auto operator<=>(const PlanKey&) const = default;
};

// What runs for the calls of one key.
struct Selection {
  std::optional<PreparedProgram> prepared;  // none: stock MPI
  PlanKey key;
  bool in_place = false;  // this alone may differ between ranks, and no plan depends on it
  Row* row = nullptr;
  Nanoseconds time{};    // of a call, as predicted, if the planner chose it
  Nanoseconds effort{};  // of that choice
};

}  // namespace treefold::runtime
