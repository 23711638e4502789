#include "runtime/pmpi/abstaining.hpp"

#include <algorithm>
#include <array>
#include <climits>
#include <cstdio>
#include <new>

#include "runtime/base/launcher.hpp"
#include "runtime/base/stack.hpp"
#include "runtime/pmpi/admission.hpp"
#include "runtime/pmpi/loading.hpp"

namespace treefold::pmpi {
namespace {

// Of one communicator.
struct Attendance {
  bool settled = false;  // it needs no more votes
  std::uint64_t early_calls = 0;
};

int forget_attendance(MPI_Comm comm, int /*key*/, void* value, void* /*extra*/) {
  runtime::Meeting::see_out(comm);
  std::free(value);
  return MPI_SUCCESS;
}

int attendance_key() {
  static int key = MPI_KEYVAL_INVALID;
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, [] {
    TREEFOLD_STOCK(PMPI_Comm_create_keyval)
    (
        [](MPI_Comm, int, void*, void*, void*, int* copy) {
          *copy = 0;
          return int{MPI_SUCCESS};
        },
        forget_attendance, &key, nullptr);
  });
  return key;
}

// Null if MPI rejects the communicator.
Attendance* attendance_of(MPI_Comm comm) {
  void* value = nullptr;
  int found = 0;
  if (TREEFOLD_STOCK(PMPI_Comm_get_attr)(comm, attendance_key(), &value, &found) != MPI_SUCCESS)
    return nullptr;
  if (found != 0) return static_cast<Attendance*>(value);
  value = std::malloc(sizeof(Attendance));
  if (value == nullptr) std::abort();
  TREEFOLD_STOCK(PMPI_Comm_set_attr)(comm, attendance_key(), value);
  auto* const attendance = new (value) Attendance;
  attendance->settled =
      runtime::is_intercommunicator(comm) || runtime::tolerates_faults() || runtime::joins_several_jobs(comm);
  return attendance;
}

void explain_once() {
  static constinit std::atomic<bool> said{false};
  if (said.exchange(true)) return;
  std::fprintf(stderr, "treefold: the drop-in cannot load its library, so the job runs on stock MPI: %s\n",
               loading_failure());
}

// The highest `not_loaded` of all ranks.
std::int64_t vote(const runtime::Ballot& mine, MPI_Comm comm, int ranks) {
  using runtime::kGatheredBallotBytes;
  struct Gathered {
    runtime::Ballot ballot;
    std::array<char, kGatheredBallotBytes - sizeof(runtime::Ballot)> whereabouts{};
  };
  const Gathered own{mine};
  std::array<Gathered, runtime::kMostRanksForOneRound> all;
  MPI_Request request = MPI_REQUEST_NULL;
  if (ranks <= runtime::kMostRanksForOneRound) {
    TREEFOLD_STOCK(PMPI_Iallgather)
    (&own, kGatheredBallotBytes, MPI_BYTE, all.data(), kGatheredBallotBytes, MPI_BYTE, comm, &request);
  } else {
    TREEFOLD_STOCK(PMPI_Iallreduce)
    (&mine, &all[0].ballot, runtime::kBallotFields, MPI_INT64_T, MPI_MAX, comm, &request);
  }
  TREEFOLD_STOCK(PMPI_Wait)(&request, MPI_STATUS_IGNORE);
  std::int64_t highest = 0;
  for (const Gathered& other : all) highest = std::max(highest, other.ballot.not_loaded);
  return highest;
}

void vote_against(MPI_Comm comm, int rank, int ranks) {
  const runtime::Ballot mine{.not_loaded = INT_MAX - rank};
  std::int64_t highest = 0;
  runtime::with_ample_stack([&] { highest = vote(mine, comm, ranks); });
  static constinit std::atomic<bool> explained_by_another{false};
  if (highest != mine.not_loaded) explained_by_another = true;
  if (!explained_by_another) explain_once();
}

}  // namespace

int abstain(const runtime::Call& call, runtime::CallMode mode) {
  using runtime::kLeftToCaller;
  MPI_Comm comm = call.comm;
  if (comm == MPI_COMM_SELF) return kLeftToCaller;
  if (runtime::reason_not_to_register(comm)) {
    if (runtime::launched_first()) explain_once();
    return kLeftToCaller;
  }
  const bool waits = mode != runtime::CallMode::NonBlocking;
  Attendance* const attendance = waits || runtime::offers_progress_hook() ? attendance_of(comm) : nullptr;
  if (attendance == nullptr || attendance->settled) return kLeftToCaller;

  int rank = 0;
  int ranks = 0;
  TREEFOLD_STOCK(PMPI_Comm_rank)(comm, &rank);
  TREEFOLD_STOCK(PMPI_Comm_size)(comm, &ranks);
  if (is_malformed(call, rank, ranks) || rejects_aliasing(call, rank) || rejects_pair(call))
    return kLeftToCaller;
  if (waits || ranks == 1) {
    if (ranks > 1 || runtime::launched_first()) vote_against(comm, rank, ranks);
    attendance->settled = true;
  } else if (runtime::invitation_at(++attendance->early_calls) < runtime::kMostInvitations) {
    runtime::Meeting::attend(comm, 0);
  }
  return kLeftToCaller;
}

}  // namespace treefold::pmpi
