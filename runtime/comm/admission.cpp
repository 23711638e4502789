#include "runtime/comm/admission.hpp"

#include "runtime/comm/agreement.hpp"
#include "runtime/comm/waiting.hpp"
#include "runtime/settings/process.hpp"

namespace treefold::runtime {
namespace {

// Many communicators see only a request or two, which stock MPI runs in less time than a vote takes.
constexpr int kRequestsWorthAVote = 4;

// Stock MPI's bits may depend on the placement, so a job that forbids that votes at its first request.
int requests_worth_a_vote(const ProcessSet& from_init) {
  return from_init.configuration().settings.reproducible == Reproducible::Anywhere ? 1 : kRequestsWorthAVote;
}

// What each rank can tell alone, and all tell alike. Processes that were spawned or connected may have no
// Treefold, and may leave before this job ends.
std::optional<Reason> reason_never_to_vote(const Session& session) {
  if (mpi_traits().tolerates_faults) return Reason::FaultTolerance;
  return session.joins_several_jobs() ? std::optional(Reason::SeveralJobs) : std::nullopt;
}

// The outcome of a vote counts from the first call that may wait for it.
void settle(Communicator& communicator) {
  await_turn(*communicator.session);
  const std::optional<Reason> refusal = communicator.session->refusal;
  if (std::holds_alternative<Unagreed>(communicator.state))
    communicator.state = refusal ? CommState(Forwarded{*refusal}) : CommState(Ready{});
  if (!communicator.session->process_set()) communicator.session = nullptr;
}

// Gives the communicator a session, unless it needs none.
void hold_vote(Communicator& communicator, MPI_Comm comm, CallMode mode, Need need) {
  auto session = std::make_shared<Session>(comm);
  const bool may_wait = mode != CallMode::NonBlocking || session->size() == 1;
  std::shared_ptr<ProcessSet> known;
  if (const auto* const unagreed = std::get_if<Unagreed>(&communicator.state)) {
    known = unagreed->known;
    if (const auto reason = reason_never_to_vote(*session)) {
      communicator.state = Forwarded{*reason};
      if (need == Need::IfPlanning) return;
    }
  }
  if (!known && !may_wait && !session->joins_several_jobs()) known = process_set_from_init();
  if (known) session->join(known);
  communicator.session = session;
  may_wait ? agree(*session, comm, need) : start_agreement(*session, comm);
  if (known && !may_wait && std::holds_alternative<Unagreed>(communicator.state))
    communicator.state = Ready{};
  if (may_wait) settle(communicator);
}

}  // namespace

std::optional<Reason> reason_not_to_enter(MPI_Comm comm) {
  if (!mpi_is_running()) return Reason::NoWorld;
  if (comm == MPI_COMM_NULL || comm == MPI_Comm{}) return Reason::InvalidArguments;
  int holds = 0;
  if (PMPI_Comm_test_inter(comm, &holds) != MPI_SUCCESS) return Reason::InvalidArguments;
  if (holds != 0) return Reason::Intercommunicator;
  if (mpi_traits().test_threadcomm != nullptr) mpi_traits().test_threadcomm(comm, &holds);
  return holds != 0 ? std::optional(Reason::ExtendedCommunicator) : std::nullopt;
}

std::variant<Session*, Reason> admit(Communicator& communicator, MPI_Comm comm, CallMode mode) {
  if (auto* const unagreed = std::get_if<Unagreed>(&communicator.state)) {
    // A request can be queued behind a vote only if every rank is sure to queue it too.
    if (mode == CallMode::NonBlocking && !unagreed->known && size_of(comm) > 1 &&
        (!process_set_from_init() || ++unagreed->requests < requests_worth_a_vote(*process_set_from_init())))
      return Reason::NotAgreed;
    communicator.session ? settle(communicator) : hold_vote(communicator, comm, mode, Need::IfPlanning);
  }
  if (const auto* const forwarded = std::get_if<Forwarded>(&communicator.state)) return forwarded->reason;
  return communicator.session.get();
}

Session& session_of(MPI_Comm comm, CallMode mode) {
  if (const auto reason = reason_not_to_enter(comm)) {
    throw planner::InputError(reason == Reason::NoWorld ? "MPI is not running"
                                                        : "this needs an ordinary intracommunicator");
  }
  Communicator& communicator = communicator_of(comm);
  if (!communicator.session) hold_vote(communicator, comm, mode, Need::Always);
  if (communicator.session && mode != CallMode::NonBlocking) settle(communicator);
  if (!communicator.session)
    throw planner::InputError(std::string(text_of(std::get<Forwarded>(communicator.state).reason)));
  if (mode == CallMode::NonBlocking && own_settings().progress_thread) start_progress_thread();
  return *communicator.session;
}

}  // namespace treefold::runtime
