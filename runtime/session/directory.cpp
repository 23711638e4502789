#include "runtime/session/directory.hpp"

#include <deque>

#include "runtime/base/message.hpp"
#include "runtime/session/admission.hpp"
#include "runtime/session/ballot.hpp"
#include "runtime/session/process.hpp"
#include "runtime/session/progress.hpp"

namespace treefold::runtime {
namespace {

struct Directory {
  Directory();

  int key = MPI_KEYVAL_INVALID;
  MpiMutex mutex;
  std::deque<Registration> entries;
  std::vector<Registration*> unused;
  // It has no attribute, since a program may reduce on it while MPI_Finalize deletes its attributes.
  Registration* self = nullptr;
};

int withdraw(MPI_Comm /*comm*/, int /*key*/, void* value, void* /*extra*/) {
  auto& entry = *static_cast<Registration*>(value);
  entry.comm = MPI_COMM_NULL;
  entry.session = nullptr;
  auto& directory = immortal<Directory>();
  const std::scoped_lock lock(directory.mutex);
  directory.unused.push_back(&entry);
  return MPI_SUCCESS;
}

Directory::Directory() { check(PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, withdraw, &key, nullptr)); }

// Waiting in Treefold would not move the messages of the stream.
bool has_stream([[maybe_unused]] MPI_Comm comm) {
#ifdef MPICH
  constexpr int kNoStream = 0x3c000000;
  static auto* const get_stream = optional_symbol<int(MPI_Comm, int, int*)>("PMPIX_Comm_get_stream");
  int stream = kNoStream;
  if (get_stream != nullptr) get_stream(comm, 0, &stream);
  return stream != kNoStream;
#else
  return false;
#endif
}

// It is the first that the ranks hear of each other here, so it waits as a reduction does.
Ballot vote(const Ballot& mine, MPI_Comm comm, Peers peers) {
  Ballot all;
  if constexpr (kSimulated) {  // its non-blocking allreduce sends n^2 messages
    check(PMPI_Allreduce(&mine, &all, kBallotFields, MPI_INT64_T, MPI_MAX, comm));
  } else {
    MPI_Request request = MPI_REQUEST_NULL;
    check(PMPI_Iallreduce(&mine, &all, kBallotFields, MPI_INT64_T, MPI_MAX, comm, &request));
    wait_for_all_ranks(request, comm, own_settings().watchdog, peers);
  }
  return all;
}

Proposal proposal_of(Address address) {
  return Proposal((std::int64_t{address.tag} << 32) + static_cast<std::int64_t>(address.inbox));
}

// Ranks that made and freed the same communicators lease the same tag and inbox, and need not ask.
std::vector<Address> addresses_of(const std::vector<Rank>& members, const Lease& lease, bool alike,
                                  MPI_Comm comm) {
  const Address mine = lease.address();
  if (!alike) return gather_all(mine, comm);
  std::vector<Address> addresses;
  addresses.reserve(members.size());
  for (const Rank member : members)
    addresses.push_back({lease.process_set().private_rank(member), mine.tag, mine.inbox});
  return addresses;
}

enum class Need : std::uint8_t { IfPlanning, Always };

// Gives the entry its session, or returns the reason not to.
std::optional<Reason> open_session(Registration& entry, MPI_Comm comm, Need need) {
  if (is_intercommunicator(comm)) return Reason::Intercommunicator;
  if (need == Need::IfPlanning && tolerates_faults()) return Reason::FaultTolerance;
  const ProcessGroup group(comm);
  auto [process_set, members] = ProcessSet::covering(group);
  const bool several_jobs = !process_set && joins_several_jobs(comm);
  if (need == Need::IfPlanning && several_jobs) return Reason::SeveralJobs;

  const Settings& own = own_settings();
  MPI_Comm world_copy = several_jobs ? MPI_COMM_NULL : copy_of_world();
  Ballot mine{.disabled = own.disable,
              .enabled = !own.disable,
              .has_stream = has_stream(comm),
              .lacks_world_copy = world_copy == MPI_COMM_NULL};
  std::optional<Lease> lease;
  if (process_set) {
    mine.process_set = Proposal(process_set->id());
    mine.address = proposal_of(lease.emplace(process_set).address());
  }
  const Ballot all =
      vote(mine, comm, process_set || world_copy != MPI_COMM_NULL ? Peers::Known : Peers::MayLackTreefold);
  if (all.not_loaded != 0) return Reason::NotLoaded;
  if (need == Need::IfPlanning && all.disabled != 0) {
    if (all.enabled != 0 && rank_in(comm) == 0) {
      say_once("ranks differ on TREEFOLD_DISABLE: it is set on some, so it holds for all");
    }
    return Reason::Disabled;
  }
  if (need == Need::IfPlanning && all.has_stream != 0) return Reason::ExtendedCommunicator;

  const bool shared = lease && all.process_set.unanimous();
  if (!shared) {
    process_set = ProcessSet::create(comm, all.lacks_world_copy != 0 ? MPI_COMM_NULL : world_copy);
    if (!process_set) return Reason::NoCommunicator;
    if (!several_jobs)
      ProcessSet::keep(process_set);  // it must end with the communicator, or they could not disconnect
    members = group.ranks_of(group);
    lease.emplace(process_set);
  }
  std::vector<Address> addresses = addresses_of(members, *lease, shared && all.address.unanimous(), comm);
  entry.session =
      std::make_shared<Session>(comm, std::move(*lease), std::move(members), std::move(addresses));
  return {};
}

Registration& unused_entry(Directory& directory) {
  const std::scoped_lock lock(directory.mutex);
  if (directory.unused.empty()) return directory.entries.emplace_back();
  Registration& entry = *directory.unused.back();
  directory.unused.pop_back();
  return entry;
}

Registration& look_up(MPI_Comm comm) {
  own_settings();
  auto& directory = immortal<Directory>();
  Registration* entry = nullptr;
  int found = 0;
  if (comm == MPI_COMM_SELF) {
    if (directory.self != nullptr) return *directory.self;
  } else {
    check(PMPI_Comm_get_attr(comm, directory.key, &entry, &found));
    if (found != 0) return *entry;
  }

  entry = &unused_entry(directory);
  entry->forwarded = open_session(*entry, comm, Need::IfPlanning);
  entry->comm.store(comm, std::memory_order_release);
  if (comm == MPI_COMM_SELF) {
    directory.self = entry;
  } else {
    check(PMPI_Comm_set_attr(comm, directory.key, entry));
  }
  return *entry;
}

}  // namespace

Registration& registration_of(MPI_Comm comm) {
  if (Registration* recent = recall(comm)) return *recent;
  Registration& entry = look_up(comm);
  recent_slot_of(comm).store(&entry, std::memory_order_release);
  return entry;
}

void forget_recent_registrations() {
  for (auto& slot : recent_registrations) slot.store(nullptr, std::memory_order_release);
}

Session& session_of(MPI_Comm comm) {
  if (!mpi_is_running()) throw planner::InputError("MPI is not running");
  if (comm == MPI_COMM_NULL) throw planner::InputError("the communicator is null");
  Registration& entry = registration_of(comm);
  if (entry.session) return *entry.session;
  const std::optional<Reason> refusal = open_session(entry, comm, Need::Always);
  if (refusal == Reason::Intercommunicator) throw planner::InputError("this needs an intracommunicator");
  if (refusal) throw planner::InputError("MPI has no communicator left for Treefold");
  return *entry.session;
}

}  // namespace treefold::runtime
