#pragma once

#include <optional>

#include "runtime/base/float_modes.hpp"
#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {

// Times one wait. It speaks when the wait passes its limit, and again each time that the wait doubles.
class Watchdog {
 public:
  explicit Watchdog(Seconds limit) : limit_(limit) {}

  // `awaited` gives the rest of the sentence "rank R has waited T ...".
  template <class Describe>
  void watch(Describe awaited) {
    if (limit_ == Seconds{}) return;
    const QuietFloats quiet;
    if (overdue()) speak(awaited());
  }

 private:
  bool overdue();
  void speak(const std::string& awaited);

  Seconds limit_;
  std::optional<Seconds> since_;
};

}  // namespace treefold::runtime
