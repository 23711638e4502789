#pragma once

#include <exception>
#include <optional>

#include "runtime/cxx/frames.hpp"

namespace treefold::runtime {

// The first exception that a reduction met, here or on another rank.
class FirstFailure {
 public:
  [[nodiscard]] bool any() const { return failure_.has_value(); }
  [[nodiscard]] const Failure& get() const { return *failure_; }

  // Runs the user's code, unless something has already failed.
  template <class Code>
  void attempt(Rank rank, Code code) {
    if (any()) return;
    try {
      code();
    } catch (...) {
      note_current_exception(rank);
    }
  }

  void note(Failure failure) {
    if (!any()) failure_ = std::move(failure);
  }

  // This rank's own exception as it was, or an Error for another's.
  void rethrow() const;

 private:
  void note_current_exception(Rank rank);

  std::optional<Failure> failure_;
  std::exception_ptr own_;
};

}  // namespace treefold::runtime
