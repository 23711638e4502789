#pragma once

#include "runtime/mpi/traits.hpp"

// MPI's progress engine may call Treefold, and Treefold calls MPI.
namespace treefold::runtime {

// While one lives, MPI's progress engine leaves Treefold alone on this thread.
class NoReentry {
 public:
  NoReentry() : outer_(std::exchange(barred, true)) {}
  NoReentry(const NoReentry&) = delete;
  NoReentry& operator=(const NoReentry&) = delete;
  ~NoReentry() { barred = outer_; }

  static bool holds() { return barred; }

 private:
  static inline constinit thread_local bool barred = false;
  bool outer_;
};

// MPI_Test that is safe within the progress engine, which MPICH's must not enter again.
inline bool has_completed(MPI_Request& request, MPI_Status* status, int& code) {
  if (request == MPI_REQUEST_NULL) return true;
#ifdef MPICH
  if (NoReentry::holds() && mpi_traits().is_complete != nullptr && mpi_traits().is_complete(request) == 0)
    return false;
#endif
  int done = 0;
  code = PMPI_Test(&request, &done, status);
  return done != 0 || code != MPI_SUCCESS;
}

}  // namespace treefold::runtime
