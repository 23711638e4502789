#pragma once

#include <cerrno>
#include <exception>

#include "runtime/base/float_modes.hpp"
#include "runtime/base/stack.hpp"
#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {

// Runs set-up or planning apart from the program's stack, errno and floating-point state. The program may
// trap on overflow, and ranks that round differently must still reach the same plan.
template <class Work>
void run_isolated(Work work) {
  if constexpr (!platform::kRanksAreProcesses) return work();
  const int saved_errno = errno;
  std::exception_ptr failure;
  with_ample_stack([&] {
    try {
      const DefaultFloatMode float_mode;
      work();
    } catch (...) {
      failure = std::current_exception();
    }
  });
  errno = saved_errno;
  if (failure) std::rethrow_exception(failure);
}

}  // namespace treefold::runtime
