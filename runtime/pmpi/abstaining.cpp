#include "runtime/pmpi/abstaining.hpp"

#include <pthread.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "runtime/base/launcher.hpp"
#include "runtime/pmpi/admission.hpp"
#include "runtime/pmpi/loading.hpp"
#include "runtime/pmpi/roll_call.hpp"

namespace treefold::pmpi {
namespace {

// A communicator has this attribute once it needs no more votes.
int settled_key() {
  static int key = MPI_KEYVAL_INVALID;
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, [] {
    const auto copy = [](MPI_Comm, int, void*, void*, void*, int* copied) {
      return *copied = 0, int{MPI_SUCCESS};
    };
    const auto forget = [](MPI_Comm, int, void*, void*) { return int{MPI_SUCCESS}; };
    TREEFOLD_STOCK(PMPI_Comm_create_keyval)(copy, forget, &key, nullptr);
  });
  return key;
}

// One rank of the job gives the cause: the first that finds itself the lowest of those without the library.
void explain_once(bool is_lowest) {
  static constinit std::atomic<bool> settled{false};
  if (settled.exchange(true) || !is_lowest) return;
  std::fprintf(stderr, "treefold: the drop-in cannot load its library, so the job runs on stock MPI: %s\n",
               loading_failure());
}

}  // namespace

void vote_against(MPI_Comm comm) {
  int rank = 0;
  int ranks = 0;
  TREEFOLD_STOCK(PMPI_Comm_rank)(comm, &rank);
  TREEFOLD_STOCK(PMPI_Comm_size)(comm, &ranks);
  if (ranks == 1 && !runtime::launched_first()) return;
  const int count = runtime::kBallotWords + ranks;
  auto* const words = static_cast<std::uint32_t*>(std::calloc(count, sizeof(std::uint32_t)));
  if (words == nullptr) std::abort();
  std::uint32_t* const tags = words + runtime::kBallotWords;
  tags[rank] = runtime::kNotLoaded;
  MPI_Request request = MPI_REQUEST_NULL;
  TREEFOLD_STOCK(PMPI_Iallreduce)(MPI_IN_PLACE, words, count, MPI_UINT32_T, MPI_BOR, comm, &request);
  TREEFOLD_STOCK(PMPI_Wait)(&request, MPI_STATUS_IGNORE);
  explain_once(std::find(tags, tags + rank, runtime::kNotLoaded) == tags + rank);
  std::free(words);
}

// A request begins an agreement only within a process set, and none has this rank.
int abstain(const runtime::Call& call, runtime::CallMode mode) {
  using runtime::kLeftToCaller;
  MPI_Comm comm = call.comm;
  if (comm == MPI_COMM_SELF || mode == runtime::CallMode::NonBlocking) return kLeftToCaller;
  if (runtime::reason_not_to_register(comm)) {
    explain_once(runtime::launched_first());
    return kLeftToCaller;
  }
  void* value = nullptr;
  int settled = 0;
  if (TREEFOLD_STOCK(PMPI_Comm_get_attr)(comm, settled_key(), &value, &settled) != MPI_SUCCESS ||
      settled != 0)
    return kLeftToCaller;
  if (!runtime::reason_never_to_agree(comm, absent_ranks())) {
    int rank = 0;
    int ranks = 0;
    TREEFOLD_STOCK(PMPI_Comm_rank)(comm, &rank);
    TREEFOLD_STOCK(PMPI_Comm_size)(comm, &ranks);
    if (is_malformed(call, rank, ranks) || rejects_aliasing(call, rank) || rejects_pair(call))
      return kLeftToCaller;
    vote_against(comm);
  }
  TREEFOLD_STOCK(PMPI_Comm_set_attr)(comm, settled_key(), nullptr);
  return kLeftToCaller;
}

}  // namespace treefold::pmpi
