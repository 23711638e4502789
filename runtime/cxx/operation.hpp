#pragma once

#include "treefold/treefold.h"

namespace treefold::detail {

// What stands behind a Request: a request of the C API, and what must happen around each run of it.
class Operation {
 public:
  Operation() = default;
  Operation(const Operation&) = delete;
  Operation& operator=(const Operation&) = delete;
  virtual ~Operation() = default;

  virtual void before_start() {}
  virtual void after_completion() {}  // may throw

  treefold_request handle = TREEFOLD_REQUEST_NULL;
  bool active = false;
};

}  // namespace treefold::detail
