#pragma once

#include <exception>

namespace treefold::runtime {

// A user's operator threw, here or on a rank whose data has come here. The call still sends and receives
// every message, so that no rank waits and the links stay in step. But it marks what it sends, and writes
// nothing.
struct CallFailure {
  bool failed = false;
  std::exception_ptr exception;  // if it was here
};

}  // namespace treefold::runtime
