#pragma once

#include <gmock/gmock.h>

#include "planner/base/types.hpp"

namespace treefold::planner {

// Matches a function that throws InputError with these words.
inline auto is_rejected_with(const std::string& words) {
  return testing::ThrowsMessage<InputError>(testing::HasSubstr(words));
}

}  // namespace treefold::planner
