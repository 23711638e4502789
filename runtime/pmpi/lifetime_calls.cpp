// The calls that start and end MPI. A tool that takes them calls the profiling names, so Treefold has both.
#include <utility>

#include "runtime/pmpi/loading.hpp"
#include "runtime/pmpi/presence.hpp"

namespace treefold::pmpi {
namespace {

constinit bool has_prepared = false;
constinit bool has_called_roll = false;

// One name may lead to the other. The launcher is then told before the outer, and the roll is called after
// the inner, so that no tool keeps a rank from it.
template <class Start>
int start_mpi(Start start) {
  if (!std::exchange(has_prepared, true) && library() != nullptr &&
      library()->before_init({other_tool(), was_loaded_by_program, sites_originals != nullptr}))
    announce_drop_in();
  const int code = start();
  if (std::exchange(has_called_roll, true) || library() == nullptr) return code;
  const bool can_tell = can_tell_presence();
  if (code == MPI_SUCCESS) acts = library()->after_init(can_tell ? has_drop_in : nullptr);
  return code;
}

int end_mpi(int (*finalize)()) { return acts ? library()->finalize(finalize) : finalize(); }

}  // namespace
}  // namespace treefold::pmpi

using treefold::pmpi::end_mpi;
using treefold::pmpi::start_mpi;

extern "C" {

TREEFOLD_API int MPI_Init(int* argc, char*** argv) {
  return start_mpi([&] { return TREEFOLD_STOCK(MPI_Init)(argc, argv); });
}
TREEFOLD_API int PMPI_Init(int* argc, char*** argv) {
  return start_mpi([&] { return TREEFOLD_STOCK(PMPI_Init)(argc, argv); });
}

TREEFOLD_API int MPI_Init_thread(int* argc, char*** argv, int required, int* provided) {
  return start_mpi([&] { return TREEFOLD_STOCK(MPI_Init_thread)(argc, argv, required, provided); });
}
TREEFOLD_API int PMPI_Init_thread(int* argc, char*** argv, int required, int* provided) {
  return start_mpi([&] { return TREEFOLD_STOCK(PMPI_Init_thread)(argc, argv, required, provided); });
}

TREEFOLD_API int MPI_Finalize() { return end_mpi(TREEFOLD_STOCK(MPI_Finalize)); }
TREEFOLD_API int PMPI_Finalize() { return end_mpi(TREEFOLD_STOCK(PMPI_Finalize)); }

}  // extern "C"
