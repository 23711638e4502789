#include "runtime/pmpi/world_copy.hpp"

#include <sched.h>

#include <cstdio>
#include <cstring>
#include <ctime>
#include <utility>

#include "runtime/pmpi/admission.hpp"
#include "runtime/pmpi/loading.hpp"

namespace treefold::pmpi {
namespace {

bool copy_attempted = false;

bool is_one_program() {
  const char* const programs = std::getenv("OMPI_NUM_APP_CTX");
  return programs == nullptr || std::strcmp(programs, "1") == 0;
}

bool complete(MPI_Request& request, int rank, int ranks) {
  const std::time_t hint_at = std::time(nullptr) + runtime::kSecondsBeforeHint;
  for (bool may_hint = runtime::gives_hint(rank, ranks);; sched_yield()) {
    int done = 0;
    if (TREEFOLD_STOCK(PMPI_Test)(&request, &done, MPI_STATUS_IGNORE) != MPI_SUCCESS) return false;
    if (done != 0) return true;
    if (std::time(nullptr) >= hint_at && std::exchange(may_hint, false)) {
      std::fprintf(stderr, "treefold: rank %d has waited %d s in MPI_Init; %s\n", rank,
                   runtime::kSecondsBeforeHint, runtime::kMissingPreloadHint);
    }
  }
}

}  // namespace

void copy_world_after_init(int code) {
  if (!kBuiltForOpenMpi || code != MPI_SUCCESS || std::exchange(copy_attempted, true)) return;
  if (!has_our_abi() || !is_one_program() || runtime::tolerates_faults()) return;
  int rank = 0;
  int ranks = 0;
  TREEFOLD_STOCK(PMPI_Comm_rank)(MPI_COMM_WORLD, &rank);
  TREEFOLD_STOCK(PMPI_Comm_size)(MPI_COMM_WORLD, &ranks);
  MPI_Comm copy = MPI_COMM_NULL;
  MPI_Request request = MPI_REQUEST_NULL;
  if (TREEFOLD_STOCK(PMPI_Comm_idup)(MPI_COMM_WORLD, &copy, &request) != MPI_SUCCESS) return;
  const Library* const loaded = library();  // while the first messages are under way
  if (!complete(request, rank, ranks)) return;
  TREEFOLD_STOCK(PMPI_Comm_set_errhandler)(copy, MPI_ERRORS_RETURN);
  if (loaded != nullptr) loaded->adopt_world(copy);
}

}  // namespace treefold::pmpi
