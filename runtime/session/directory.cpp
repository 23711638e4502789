#include "runtime/session/directory.hpp"

#include <deque>

#include "runtime/base/message.hpp"
#include "runtime/session/admission.hpp"
#include "runtime/session/process.hpp"
#include "runtime/session/tags.hpp"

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

Registration& unused_entry(Directory& directory) {
  const std::scoped_lock lock(directory.mutex);
  Registration& entry =
      directory.unused.empty() ? directory.entries.emplace_back() : *directory.unused.back();
  if (!directory.unused.empty()) directory.unused.pop_back();
  entry.forwarded = Reason::NotAgreed;
  entry.by_chance = false;
  entry.early_calls = 0;
  return entry;
}

// A communicator is duplicated at the same point of its calls on every rank, so they all inherit or none
// does.
int bequeath(MPI_Comm /*comm*/, int /*key*/, void* /*extra*/, void* value, void* copy, int* copied) noexcept {
  const auto& parent = *static_cast<Registration*>(value);
  *copied = !parent.forwarded || parent.inherited ? 1 : 0;
  if (*copied == 0) return MPI_SUCCESS;
  Registration& heir = unused_entry(immortal<Directory>());
  heir.inherited = parent.forwarded ? parent.inherited : parent.session->process_set();
  heir.by_chance = parent.by_chance;
  *static_cast<Registration**>(copy) = &heir;
  return MPI_SUCCESS;
}

int withdraw(MPI_Comm comm, int /*key*/, void* value, void* /*extra*/) {
  auto& entry = *static_cast<Registration*>(value);
  entry.comm = MPI_COMM_NULL;
  entry.inherited = nullptr;
  Meeting::see_out(comm);
  auto& directory = immortal<Directory>();
  if (entry.session && entry.session->has_common_tag()) std::swap(directory.spare, entry.session);
  entry.session = nullptr;
  const std::scoped_lock lock(directory.mutex);
  directory.unused.push_back(&entry);
  return MPI_SUCCESS;
}

Directory::Directory() { check(PMPI_Comm_create_keyval(bequeath, withdraw, &key, nullptr)); }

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
  const bool records = all.settings.unanimous() && !own_settings().record.empty();
  if (need == Need::IfPlanning && all.disabled != 0 && !records) {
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
  entry.session->take_tag(std::move(tag));
  entry.session->use_tags(outcome.tags);
  return {};
}

Registration& entry_of(MPI_Comm comm) {
  if (Registration* const known = find_registration(comm)) return *known;
  auto& directory = immortal<Directory>();
  Registration& entry = unused_entry(directory);
  if (comm == MPI_COMM_SELF) {
    directory.self = &entry;
  } else {
    check(PMPI_Comm_set_attr(comm, directory.key, &entry));
  }
  entry.comm.store(comm, std::memory_order_release);
  recent_slot_of(comm).store(&entry, std::memory_order_release);
  return entry;
}

void settle(Registration& entry, std::optional<Reason> forwarded) {
  entry.forwarded = forwarded;
  entry.inherited = nullptr;
  if (!forwarded) entry.listed = entry.session->settings().collectives;
}

void agree_without_waiting(Registration& entry, MPI_Comm comm) {
  if (entry.inherited) {
    entry.session = session_within(entry.inherited, comm);
    return settle(entry, {});
  }
  const bool needs_no_vote = entry.early_calls == 0 && (is_intercommunicator(comm) || size_of(comm) == 1 ||
                                                        tolerates_faults() || joins_several_jobs(comm));
  if (!needs_no_vote) {
    // Long enough for ranks in step to hear of each other over a slow network, by the third try or so.
    const int invitation = invitation_at(++entry.early_calls);
    const Seconds patience = std::chrono::milliseconds(2 << std::min(invitation, 4));
    if (invitation == kMostInvitations || !ranks_meet(comm, patience)) return;
    entry.by_chance = true;
  }
  settle(entry, open_session(entry, comm, Need::IfPlanning));
}

}  // namespace

Registration* find_registration(MPI_Comm comm) {
  if (Registration* const recent = recall(comm)) return recent;
  own_settings();
  auto& directory = immortal<Directory>();
  Registration* entry = directory.self;
  int found = 0;
  if (comm != MPI_COMM_SELF) check(PMPI_Comm_get_attr(comm, directory.key, &entry, &found));
  if (comm == MPI_COMM_SELF ? entry == nullptr : found == 0) return nullptr;
  entry->comm.store(comm, std::memory_order_release);
  recent_slot_of(comm).store(entry, std::memory_order_release);
  return entry;
}

Registration& registration_of(MPI_Comm comm, CallMode mode) {
  Registration& entry = entry_of(comm);
  if (mode == CallMode::NonBlocking) {
    if (!entry.is_agreed()) agree_without_waiting(entry, comm);
    return entry;
  }
  if (!entry.is_agreed()) settle(entry, open_session(entry, comm, Need::IfPlanning));
  entry.by_chance = false;
  return entry;
}

bool ranks_meet(MPI_Comm comm, Seconds patience) { return Meeting::attend(comm, patience.count()); }

void forget_recent_registrations() {
  for (auto& slot : recent_registrations) slot.store(nullptr, std::memory_order_release);
}

Session& session_of(MPI_Comm comm, CallMode mode) {
  if (!mpi_is_running()) throw planner::InputError("MPI is not running");
  if (comm == MPI_COMM_NULL) throw planner::InputError("the communicator is null");
  const Registration& known = entry_of(comm);
  Registration& entry = registration_of(comm, known.inherited ? mode : CallMode::Blocking);
  entry.by_chance = false;
  const std::optional<Reason> refusal =
      entry.session ? std::nullopt : open_session(entry, comm, Need::Always);
  if (refusal == Reason::Intercommunicator) throw planner::InputError("this needs an intracommunicator");
  if (refusal) throw planner::InputError("MPI has no communicator left for Treefold");
  leave_common_tag(*entry.session, comm, mode);
  return *entry.session;
}

}  // namespace treefold::runtime
