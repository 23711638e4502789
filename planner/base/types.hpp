#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <string_view>

#include "planner/base/collective.hpp"

namespace treefold::planner {

using Bytes = std::size_t;
using Seconds = std::chrono::duration<double>;

// Something that the user supplied is wrong. The message is fit to print and names the cause.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace treefold::planner
