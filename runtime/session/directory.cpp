#include "runtime/session/directory.hpp"

#include <deque>

#include "runtime/base/message.hpp"
#include "runtime/session/admission.hpp"
#include "runtime/session/process.hpp"
#include "runtime/session/vote.hpp"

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
  // Of the last communicator that was freed with the common tag, for the next with its members.
  std::shared_ptr<Session> spare;
};

int withdraw(MPI_Comm /*comm*/, int /*key*/, void* value, void* /*extra*/) {
  auto& entry = *static_cast<Registration*>(value);
  entry.comm = MPI_COMM_NULL;
  auto& directory = immortal<Directory>();
  if (entry.session && entry.session->has_common_tag()) std::swap(directory.spare, entry.session);
  entry.session = nullptr;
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

Outcome vote_with_tags(const Ballot& mine, MPI_Comm comm, Peers peers) {
  Outcome outcome = vote(mine, comm, peers);
  // Ranks that made and freed the same communicators lease the same tag, and need not ask.
  if (outcome.tags.empty() && outcome.all.not_loaded == 0)
    outcome.tags = gather_all(static_cast<int>(mine.tag.value), comm);
  return outcome;
}

enum class Need : std::uint8_t { IfPlanning, Always };

// Gives the entry its session, or returns the reason not to.
std::optional<Reason> open_session(Registration& entry, MPI_Comm comm, Need need) {
  if (is_intercommunicator(comm)) return Reason::Intercommunicator;
  if (need == Need::IfPlanning && tolerates_faults()) return Reason::FaultTolerance;
  ProcessGroup group(comm);
  if (std::shared_ptr<Session>& spare = immortal<Directory>().spare; spare && spare->has_members_of(group)) {
    entry.session = std::exchange(spare, nullptr);
    entry.session->forget_calls();
    return {};
  }
  auto [process_set, members] = ProcessSet::covering(group);
  if (process_set && process_set->lends_common_tag()) {
    entry.session =
        std::make_shared<Session>(std::move(group), rank_in(comm), process_set, std::move(members));
    return {};
  }
  const bool several_jobs = !process_set && joins_several_jobs(comm);
  if (need == Need::IfPlanning && several_jobs) return Reason::SeveralJobs;

  MPI_Comm world_copy = several_jobs ? MPI_COMM_NULL : copy_of_world();
  TagLease tag;
  Ballot mine = own_ballot();
  mine.process_set = Proposal(process_set ? process_set->id() : 0);
  mine.tag = Proposal(tag.get());
  mine.has_stream = has_stream(comm);
  mine.lacks_world_copy = world_copy == MPI_COMM_NULL;
  const Outcome outcome = vote_with_tags(
      mine, comm, process_set || world_copy != MPI_COMM_NULL ? Peers::Known : Peers::MayLackTreefold);
  const Ballot& all = outcome.all;
  if (all.not_loaded != 0) return Reason::NotLoaded;
  if (need == Need::IfPlanning && all.disabled != 0) {
    if (all.enabled != 0 && rank_in(comm) == 0) {
      say_once("ranks differ on TREEFOLD_DISABLE: it is set on some, so it holds for all");
    }
    return Reason::Disabled;
  }
  if (need == Need::IfPlanning && all.has_stream != 0) return Reason::ExtendedCommunicator;

  if (!process_set || !all.process_set.unanimous()) {
    process_set = ProcessSet::create(comm, all.lacks_world_copy != 0 ? MPI_COMM_NULL : world_copy, outcome);
    if (!process_set) return Reason::NoCommunicator;
    // One of several jobs must end with the communicator, or they could not disconnect.
    if (!several_jobs) ProcessSet::keep(process_set);
    members = group.ranks_of(group);
  }
  entry.session = std::make_shared<Session>(std::move(group), rank_in(comm), process_set, std::move(members));
  entry.session->use_tags(std::move(tag), outcome.tags);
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

void leave_common_tag(Session& session, MPI_Comm comm) {
  if (!session.has_common_tag()) return;
  TagLease tag;
  Ballot mine = own_ballot();
  mine.tag = Proposal(tag.get());
  const Outcome outcome = vote_with_tags(mine, comm, Peers::Known);
  session.use_tags(std::move(tag), outcome.tags);
}

void forget_recent_registrations() {
  for (auto& slot : recent_registrations) slot.store(nullptr, std::memory_order_release);
}

Session& session_of(MPI_Comm comm) {
  if (!mpi_is_running()) throw planner::InputError("MPI is not running");
  if (comm == MPI_COMM_NULL) throw planner::InputError("the communicator is null");
  Registration& entry = registration_of(comm);
  const std::optional<Reason> refusal =
      entry.session ? std::nullopt : open_session(entry, comm, Need::Always);
  if (refusal == Reason::Intercommunicator) throw planner::InputError("this needs an intracommunicator");
  if (refusal) throw planner::InputError("MPI has no communicator left for Treefold");
  leave_common_tag(*entry.session, comm);
  return *entry.session;
}

}  // namespace treefold::runtime
