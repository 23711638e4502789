#include "runtime/pmpi/roll_call.hpp"

#include <sched.h>

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <utility>

#include "runtime/pmpi/abstaining.hpp"
#include "runtime/pmpi/admission.hpp"
#include "runtime/pmpi/loading.hpp"
#include "runtime/pmpi/presence.hpp"

namespace treefold::pmpi {
namespace {

bool has_announced = false;
bool has_called_roll = false;
int* absent = nullptr;
int absent_count = 0;

// Up and down a binomial tree, in which only ranks that have the drop-in send each other anything. If any
// rank lacks it, every piece that is left of the tree borders on such a rank.
bool all_are_present(int rank, int ranks) {
  constexpr int kTag = 0;
  if (!has_drop_in(rank)) return false;  // its announcement came too late for the others
  int present = 1;
  const auto hear = [&](int other) {
    int theirs = 0;
    if (has_drop_in(other))
      TREEFOLD_STOCK(PMPI_Recv)(&theirs, 1, MPI_INT, other, kTag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    present &= theirs;
  };
  const auto tell = [&](int other) {
    if (has_drop_in(other)) TREEFOLD_STOCK(PMPI_Send)(&present, 1, MPI_INT, other, kTag, MPI_COMM_WORLD);
  };
  int bit = 1;
  for (; (rank & bit) == 0 && rank + bit < ranks; bit *= 2) hear(rank + bit);
  if (rank != 0) {
    tell(rank & (rank - 1));
    hear(rank & (rank - 1));
  }
  for (bit /= 2; bit > 0; bit /= 2) tell(rank + bit);
  return present != 0;
}

void list_absent_ranks(int rank, int ranks) {
  absent = static_cast<int*>(std::malloc(ranks * sizeof(int)));
  if (absent == nullptr) std::abort();
  for (int other = 0; other < ranks; ++other) {
    if (!has_drop_in(other)) absent[absent_count++] = other;
  }
  int first_present = 0;
  while (first_present < absent_count && absent[first_present] == first_present) ++first_present;
  if (rank != first_present) return;
  std::fprintf(stderr,
               "treefold: %d of %d ranks lack the preload, rank %d among them, so their communicators run on "
               "stock MPI\n",
               absent_count, ranks, absent[0]);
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

void call_roll() {
  int rank = 0;
  int ranks = 0;
  TREEFOLD_STOCK(PMPI_Comm_rank)(MPI_COMM_WORLD, &rank);
  TREEFOLD_STOCK(PMPI_Comm_size)(MPI_COMM_WORLD, &ranks);
  // Where the launcher cannot tell, Open MPI's need of the copy outweighs the risk.
  const bool all_have_it =
      can_tell_presence() ? all_are_present(rank, ranks) : kBuiltForOpenMpi && !may_be_several_programs();
  if (can_tell_presence() && !all_have_it) list_absent_ranks(rank, ranks);
  MPI_Comm copy = MPI_COMM_NULL;
  MPI_Request request = MPI_REQUEST_NULL;
  if (all_have_it) TREEFOLD_STOCK(PMPI_Comm_idup)(MPI_COMM_WORLD, &copy, &request);
  const Library* const loaded = library();  // while the first messages are under way
  if (!complete(request, rank, ranks)) return;
  if (all_have_it) TREEFOLD_STOCK(PMPI_Comm_set_errhandler)(copy, MPI_ERRORS_RETURN);
  if (loaded != nullptr) return loaded->init(copy, absent, absent_count);
  if (all_have_it) vote_against(copy);
}

}  // namespace

void before_init() {
  if (!std::exchange(has_announced, true) && has_our_abi()) announce_drop_in();
}

void after_init(int code) {
  if (std::exchange(has_called_roll, true) || !has_our_abi()) return;
  if (code == MPI_SUCCESS && !runtime::tolerates_faults()) call_roll();
  end_presence();
}

std::span<const int> absent_ranks() { return {absent, static_cast<std::size_t>(absent_count)}; }

}  // namespace treefold::pmpi
