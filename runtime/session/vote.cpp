#include "runtime/session/vote.hpp"

#include <unistd.h>

#include <bit>

#include "runtime/base/isolated.hpp"
#include "runtime/base/launcher.hpp"
#include "runtime/base/threads.hpp"
#include "runtime/session/configuration.hpp"
#include "runtime/session/process.hpp"

namespace treefold::runtime {
namespace {

struct GatheredBallot {
  Ballot ballot;
  Whereabouts whereabouts;
  std::array<char, kGatheredBallotBytes - sizeof(Ballot) - sizeof(Whereabouts)> unused{};
};
static_assert(sizeof(GatheredBallot) == kGatheredBallotBytes);

std::int64_t new_id() {
  std::int64_t id = std::chrono::system_clock::now().time_since_epoch().count();
  static_cast<void>(getentropy(&id, sizeof id));  // the time will do without
  return id & INT64_MAX;
}

long ranks_on_this_host() { return ranks_launched_here().value_or(size_of(MPI_COMM_WORLD)); }

Outcome gather_ballots(const Ballot& mine, MPI_Comm comm, Peers peers) {
  const GatheredBallot own{mine, mine.disabled != 0 ? Whereabouts{} : whereabouts()};
  std::vector<GatheredBallot> all(size_of(comm));
  if constexpr (kSimulated) {
    all = gather_all(own, comm);
  } else {
    MPI_Request request = MPI_REQUEST_NULL;
    check(PMPI_Iallgather(&own, sizeof own, MPI_BYTE, all.data(), sizeof own, MPI_BYTE, comm, &request));
    wait_for_all_ranks(request, comm, own_settings().watchdog, peers);
  }
  using Fields = std::array<std::int64_t, kBallotFields>;
  auto highest = std::bit_cast<Fields>(mine);
  Outcome outcome;
  for (const GatheredBallot& other : all) {
    std::ranges::transform(highest, std::bit_cast<Fields>(other.ballot), highest.begin(), std::ranges::max);
    outcome.tags.push_back(static_cast<int>(other.ballot.tag.value));
    outcome.whereabouts.push_back(other.whereabouts);
  }
  outcome.all = std::bit_cast<Ballot>(highest);
  if (outcome.all.disabled != 0) outcome.whereabouts.clear();
  return outcome;
}

}  // namespace

Ballot own_ballot() {
  static const Ballot constant = [] {
    const bool has_streams = !kSimulated && optional_symbol<void>("PMPIX_Comm_get_stream") != nullptr;
    const bool disabled = own_settings().disable;
    return Ballot{.settings = Proposal(hash_of_shared_settings()),
                  .new_id = new_id() / 2,
                  .disabled = disabled,
                  .enabled = !disabled,
                  .reports = prints_report(),
                  .unordered = threads_are_concurrent || has_streams,
                  .lacks_threads = !threads_are_concurrent,
                  .ranks_on_host = ranks_on_this_host()};
  }();
  static std::atomic<std::int64_t> votes{0};
  Ballot ballot = constant;
  ballot.new_id += ++votes;
  return ballot;
}

// Loading hwloc's topology takes milliseconds, and tells two ranks nothing that a plan would use.
const Whereabouts& whereabouts() {
  static const Whereabouts mine = [] {
    Whereabouts found;
    run_isolated([&] {
      found = own_whereabouts(own_settings().host, ranks_on_this_host() > 2 ? own_binding() : Binding{});
    });
    return found;
  }();
  return mine;
}

Outcome vote(const Ballot& mine, MPI_Comm comm, Peers peers) {
  if (size_of(comm) <= kMostRanksForOneRound) return gather_ballots(mine, comm, peers);
  Outcome outcome;
  if constexpr (kSimulated) {  // its non-blocking allreduce sends n^2 messages
    check(PMPI_Allreduce(&mine, &outcome.all, kBallotFields, MPI_INT64_T, MPI_MAX, comm));
  } else {
    MPI_Request request = MPI_REQUEST_NULL;
    check(PMPI_Iallreduce(&mine, &outcome.all, kBallotFields, MPI_INT64_T, MPI_MAX, comm, &request));
    wait_for_all_ranks(request, comm, own_settings().watchdog, peers);
  }
  if (outcome.all.tag.unanimous()) outcome.tags.assign(size_of(comm), static_cast<int>(mine.tag.value));
  return outcome;
}

}  // namespace treefold::runtime
