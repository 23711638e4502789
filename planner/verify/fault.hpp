#pragma once

#include <fmt/format.h>

#include <stdexcept>

#include "planner/plan/program.hpp"

namespace treefold::planner {

// How the verifier's checks report to find_fault.
class Fault : public std::runtime_error {
 public:
  template <class... Arguments>
  explicit Fault(fmt::format_string<Arguments...> format, Arguments&&... arguments)
      : std::runtime_error(fmt::format(format, std::forward<Arguments>(arguments)...)) {}

  static Fault at(Rank rank, std::size_t step, std::string_view cause) {
    return Fault("rank {}, step {}: {}", rank, step, cause);
  }
};

}  // namespace treefold::planner
