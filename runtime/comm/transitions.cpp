#include "runtime/comm/transitions.hpp"

#include "runtime/base/process.hpp"
#include "runtime/comm/agreement.hpp"
#include "runtime/comm/waiting.hpp"
#include "runtime/mpi/admission.hpp"

namespace treefold::runtime {
namespace {

// Many communicators see only a call or two, so the ranks agree at this one if the earlier ones can do
// without.
constexpr int kCallsWorthAgreement = 4;

// Where no rank has threads in MPI, all ranks make their blocking allreduces and barriers in one order,
// whatever the communicators. Those can so run as calls of the job itself, on its own tag.
class JobSessions {
 public:
  // After a blocking agreement, which every rank of a whole job has therefore come to at the same point.
  // Ranks drop these sessions at different times, so their calls must need no agreement of any kind.
  void offer(const Session& session) {
    const ProcessSet& offered = *session.process_set();
    if (offered.ballot().may_overlap_calls || process_set_ || !session.has_whole_job()) return;
    if (!offered.ballot().disabled && !session.observed() && !offered.configuration().plans &&
        !tolerates_faults())
      process_set_ = session.process_set();
  }

  // Null if there is none for these members.
  Session* find(MPI_Comm comm) {
    constexpr std::size_t kMostKept = 4;
    if (!process_set_) return nullptr;
    const ProcessGroup group(comm);
    for (const auto& session : recent_) {
      if (session->group().is_identical_to(group)) return session.get();
    }
    if (process_set_->ranks_of(group).empty()) return nullptr;
    if (recent_.size() == kMostKept) recent_.pop_back();
    Session& session = *recent_.emplace_front(std::make_shared<Session>(comm));
    session.join(process_set_);
    session.connect({});
    return &session;
  }

 private:
  std::shared_ptr<ProcessSet> process_set_;
  std::deque<std::shared_ptr<Session>> recent_;
};

struct AbsentRanks {
  std::vector<int> in_world;
};

// Whether a request of the drop-in's would advance while its rank is in some other MPI call.
bool advances_unaided(const ProcessSet* process_set) {
  return mpi_traits().has_progress_hook() ||
         (process_set != nullptr && process_set->configuration().settings.progress_thread &&
          !process_set->ballot().lacks_threads);
}

// For a call of the drop-in's. `process_set` is null unless all ranks know it.
std::optional<Reason> reason_to_leave(const ProcessSet* process_set, Collective collective, CallMode mode) {
  if (process_set != nullptr && !process_set->configuration().settings.collectives.has(collective, mode))
    return Reason::NotListed;
  if (mode != CallMode::Blocking && !advances_unaided(process_set)) return Reason::NoProgress;
  return process_set == nullptr ? std::optional(Reason::NotAgreed) : std::nullopt;
}

// With an agreement that has ended on this rank, in a call that may wait.
void settle(Communicator& communicator) {
  const std::optional<Reason> refusal = communicator.session->refusal;
  communicator.state = refusal ? CommState(Forwarded{*refusal}) : CommState(Ready{});
  if (!communicator.session->process_set()) communicator.session = nullptr;
}

void agree_now(Communicator& communicator, MPI_Comm comm, Need need) {
  const auto* const unagreed = std::get_if<Unagreed>(&communicator.state);
  communicator.session = agree(comm, need, unagreed != nullptr ? unagreed->known : nullptr);
  if (!communicator.session->refusal) immortal<JobSessions>().offer(*communicator.session);
  if (unagreed != nullptr) return settle(communicator);
  if (!communicator.session->process_set()) communicator.session = nullptr;
}

void agree_meanwhile(Communicator& communicator, MPI_Comm comm, std::shared_ptr<ProcessSet> known) {
  if (std::holds_alternative<Unagreed>(communicator.state))
    communicator.state = known ? CommState(Ready{}) : CommState(Agreeing{});
  communicator.session = start_agreement(comm, std::move(known));
}

void end_agreeing(Communicator& communicator, CallMode mode) {
  if (mode == CallMode::NonBlocking || !std::holds_alternative<Agreeing>(communicator.state)) return;
  await_turn(*communicator.session);
  settle(communicator);
}

// Leaves the state Unagreed only if it returns what is to become of the call meanwhile.
std::optional<std::variant<Session*, Reason>> leave_unagreed(Communicator& communicator, const Call& call,
                                                             CallMode mode) {
  auto& unagreed = std::get<Unagreed>(communicator.state);
  if (mode == CallMode::NonBlocking && call.caller_forwards &&
      !advances_unaided((unagreed.known ? unagreed.known : process_set_from_init()).get()))
    return Reason::NoProgress;
  const bool is_early = unagreed.calls + 1 < kCallsWorthAgreement;
  if (is_early) ++unagreed.calls;
  if (mode == CallMode::Blocking && is_early && synchronises(call.collective) &&
      !is_intercommunicator(call.comm)) {
    if (Session* const session = immortal<JobSessions>().find(call.comm)) {
      unagreed.known = session->process_set();
      return session;
    }
  }
  if (const auto reason = unagreed.known
                              ? std::nullopt
                              : reason_never_to_agree(call.comm, immortal<AbsentRanks>().in_world)) {
    communicator.state = Forwarded{*reason};
  } else if (mode != CallMode::NonBlocking || size_of(call.comm) == 1) {
    agree_now(communicator, call.comm, Need::IfPlanning);
  } else {
    std::shared_ptr<ProcessSet> known = unagreed.known || is_early ? unagreed.known : process_set_from_init();
    if (const auto reason =
            call.caller_forwards ? reason_to_leave(known.get(), call.collective, mode) : std::nullopt)
      return *reason;
    if (!known && is_early) return Reason::NotAgreed;
    agree_meanwhile(communicator, call.comm, std::move(known));
  }
  return {};
}

}  // namespace

std::variant<Session*, Reason> session_for(Communicator& communicator, const Call& call, CallMode mode) {
  std::optional<std::variant<Session*, Reason>> meanwhile;
  if (std::holds_alternative<Unagreed>(communicator.state))
    meanwhile = leave_unagreed(communicator, call, mode);
  if (meanwhile && std::holds_alternative<Reason>(*meanwhile)) return *meanwhile;
  end_agreeing(communicator, mode);
  if (const auto* const forwarded = std::get_if<Forwarded>(&communicator.state)) return forwarded->reason;
  Session* const session = meanwhile ? std::get<Session*>(*meanwhile) : communicator.session.get();
  const bool is_agreeing = std::holds_alternative<Agreeing>(communicator.state);
  if (mode != CallMode::Blocking && (is_agreeing ? own_settings() : session->settings()).progress_thread)
    start_progress_thread();
  if (!call.caller_forwards) return session;
  if (const auto reason =
          reason_to_leave(is_agreeing ? nullptr : session->process_set().get(), call.collective, mode))
    return *reason;
  return session;
}

Session& session_of(MPI_Comm comm, CallMode mode) {
  if (!mpi_is_running()) throw planner::InputError("MPI is not running");
  if (comm == MPI_COMM_NULL) throw planner::InputError("the communicator is null");
  if (is_intercommunicator(comm)) throw planner::InputError("this needs an intracommunicator");
  Communicator& communicator = communicator_of(comm);
  const auto* const unagreed = std::get_if<Unagreed>(&communicator.state);
  std::shared_ptr<ProcessSet> known = unagreed != nullptr ? unagreed->known : nullptr;
  if (const auto reason = unagreed != nullptr && !known
                              ? reason_never_to_agree(comm, immortal<AbsentRanks>().in_world)
                              : std::nullopt)
    communicator.state = Forwarded{*reason};
  if (!communicator.session && mode != CallMode::NonBlocking) agree_now(communicator, comm, Need::Always);
  if (!communicator.session && mode == CallMode::NonBlocking)
    agree_meanwhile(communicator, comm, known || joins_several_jobs(comm) ? known : process_set_from_init());
  end_agreeing(communicator, mode);
  if (!communicator.session) throw planner::InputError("MPI has no communicator left for Treefold");
  if (mode != CallMode::NonBlocking) await_turn(*communicator.session);
  if (mode == CallMode::NonBlocking && own_settings().progress_thread) start_progress_thread();
  return *communicator.session;
}

void note_absent_ranks(std::span<const int> ranks) {
  immortal<AbsentRanks>().in_world.assign(ranks.begin(), ranks.end());
}

}  // namespace treefold::runtime
