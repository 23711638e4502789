#include "runtime/comm/agreement.hpp"

#include <unistd.h>

#include <bit>

#include "runtime/base/assertions.hpp"
#include "runtime/comm/progress_hook.hpp"
#include "runtime/comm/waiting.hpp"
#include "runtime/loader/fortran_bindings.hpp"
#include "runtime/mpi/validity.hpp"
#include "runtime/platform/isolated.hpp"
#include "runtime/platform/message.hpp"
#include "runtime/settings/process.hpp"

namespace treefold::runtime {
namespace {

struct FromInit {
  MPI_Comm world_copy = MPI_COMM_NULL;
  std::shared_ptr<ProcessSet> process_set;
};

// Waiting in Treefold would not move the messages of the stream.
bool has_stream(MPI_Comm comm) {
  int stream = MpiTraits::kNoStream;
  if (mpi_traits().get_stream != nullptr) mpi_traits().get_stream(comm, 0, &stream);
  return stream != MpiTraits::kNoStream;
}

std::uint64_t new_id() {
  static const std::uint64_t start = [] {
    auto id = static_cast<std::uint64_t>(std::chrono::system_clock::now().time_since_epoch().count());
    static_cast<void>(getentropy(&id, sizeof id));  // the time will do without
    return id / 2;
  }();
  static std::atomic<std::uint64_t> made{0};
  return start + ++made;
}

std::uint8_t network_bit() {
  static const std::uint8_t bit = [] {
    planner::NetworkClass network{};
    run_isolated([&] { network = platform::network_class(); });
    return 1U << static_cast<unsigned>(network);
  }();
  return bit;
}

// If all ranks have one list of members, and each finds itself in its place there, the list is right.
Bootstrap bootstrap_of_members(const Session& session) {
  return {
      .members = Proposal(digest_of(session.ranks_in_world())),
      .new_id = session.rank() == 0 ? new_id() : 0,
      .misplaced = session.group().size() != session.size() || session.group().own_rank() != session.rank()};
}

Bootstrap own_bootstrap(const Session& session, MPI_Comm comm, const ProcessSet* candidate,
                        bool has_world_copy) {
  const Bootstrap members = bootstrap_of_members(session);
  const Settings& settings = own_settings();
  const bool is_first_rank = rank_in(MPI_COMM_WORLD) == 0;
  return {.members = members.members,
          .process_set = Proposal(candidate != nullptr ? candidate->id() : 0),
          .settings = Proposal(hash_of_shared_settings()),
          .eager_limits = Proposal(std::bit_cast<std::uint64_t>(mpi_traits().eager)),
          .new_id = members.new_id,
          .networks = network_bit(),
          .misplaced = members.misplaced,
          .disabled = settings.disable,
          .enabled = !settings.disable,
          .has_stream = has_stream(comm),
          .lacks_world_copy = !has_world_copy,
          .lacks_offload = !mpi_traits().offloads,
          .lacks_threads = !world_allows_threads(),
          .has_fortran =
              mpi_traits().is_open_mpi_5 && candidate == nullptr && loader::are_fortran_bindings_loaded(),
          .links_api = program_links_api,
          .prints_report = is_first_rank && settings.report,
          .drops_report = is_first_rank && !settings.report_dir.empty()};
}

// The allreduce of the bootstrap records and tags.
class Vote {
 public:
  Vote(Session& session, MPI_Comm comm, const Bootstrap& mine, bool may_wait)
      : words_(kBootstrapWords + session.size()) {
    std::memcpy(words_.data(), &mine, sizeof mine);
    words_[kBootstrapWords + session.rank()] = session.own_tag();
    request = platform::start_bitwise_or(words_, comm, may_wait);
    // The program may free the communicator meanwhile, and Open MPI 4 keeps one only for requests like this.
    if (!may_wait) check(PMPI_Recv_init(nullptr, 0, MPI_BYTE, session.rank(), 0, comm, &anchor_));
  }
  Vote(const Vote&) = delete;
  Vote& operator=(const Vote&) = delete;
  ~Vote() {
    if (anchor_ != MPI_REQUEST_NULL) PMPI_Request_free(&anchor_);
  }

  [[nodiscard]] Bootstrap all() const {
    Bootstrap bootstrap;
    std::memcpy(static_cast<void*>(&bootstrap), words_.data(), sizeof bootstrap);
    return bootstrap;
  }
  [[nodiscard]] std::vector<int> tags() const { return {words_.begin() + kBootstrapWords, words_.end()}; }
  [[nodiscard]] std::optional<Reason> refusal(Rank rank) const {
    const Bootstrap bootstrap = all();
    if (bootstrap.misplaced || !bootstrap.members.unanimous()) return Reason::UnconfirmedGroup;
    if (bootstrap.has_stream) return Reason::ExtendedCommunicator;
    if (!bootstrap.disabled || (bootstrap.settings.unanimous() && !own_settings().record.empty())) return {};
    if (bootstrap.enabled && rank == 0)
      say_once("ranks differ on TREEFOLD_DISABLE: it is set on some, so it holds for all");
    return Reason::Disabled;
  }

  MPI_Request request = MPI_REQUEST_NULL;

 private:
  std::vector<std::uint32_t> words_;
  MPI_Request anchor_ = MPI_REQUEST_NULL;
};

// All ranks have the session's process set, and need only each other's tags.
Async<> exchange_tags(Session& session, MPI_Comm comm, bool may_wait) {
  Vote vote(session, comm, bootstrap_of_members(session), may_wait);
  co_await Completion(vote.request);
  assert_that(!vote.refusal(session.rank()), "the group that MPI reports is the communicator's");
  session.connect(vote.tags(), vote.all().new_id);
}

// All that it does on `comm` comes before its first wait, unless it `may_wait`.
Async<> find_process_set(Session& session, MPI_Comm comm, Need need, bool may_wait) {
  std::shared_ptr<ProcessSet> process_set = ProcessSet::covering(session.group());
  const bool several_jobs = !process_set && session.joins_several_jobs();
  const FromInit& from_init = immortal<FromInit>();
  if (!process_set && !several_jobs && is_unchanged_since_init()) process_set = from_init.process_set;
  MPI_Comm world_copy = several_jobs ? MPI_COMM_NULL : from_init.world_copy;
  ProcessGroup members(comm);

  Vote vote(session, comm, own_bootstrap(session, comm, process_set.get(), world_copy != MPI_COMM_NULL),
            may_wait);
  MPI_Request duplication = MPI_REQUEST_NULL;
  std::shared_ptr<const PrivateComm> owner;
  if (!may_wait) owner = std::make_shared<const PrivateComm>(comm, duplication);
  co_await Completion(vote.request);
  co_await Completion(duplication);
  if (owner) PMPI_Comm_set_errhandler(owner->get(), MPI_ERRORS_RETURN);
  const Bootstrap all = vote.all();
  const std::vector<int> tags = vote.tags();
  session.refusal = vote.refusal(session.rank());
  if (session.refusal == Reason::UnconfirmedGroup || (session.refusal && need == Need::IfPlanning)) co_return;

  if (!process_set || !all.process_set.unanimous()) {
    if (all.lacks_world_copy && may_wait) owner = std::make_shared<const PrivateComm>(comm);
    if (owner && owner->get() == MPI_COMM_NULL) {
      session.refusal = Reason::NoCommunicator;
      co_return;
    }
    process_set =
        std::make_shared<ProcessSet>(std::move(members), owner ? owner->get() : world_copy, owner, all);
    co_await process_set->set_up(session.rank(), tags, may_wait);
    // One of several jobs must end with the communicator, or they could not disconnect.
    const bool lacks_measuring =
        !may_wait && process_set->configuration().settings.profile == kMeasureAtFirstUse;
    if (!several_jobs && !lacks_measuring && comm != world_copy) ProcessSet::keep(process_set);
  }
  session.join(std::move(process_set));
  session.connect(tags, all.new_id);
}

Async<> agreement_of(Session& session, MPI_Comm comm, Need need, bool may_wait) {
  const QuietFloats quiet;
  return session.process_set() ? exchange_tags(session, comm, may_wait)
                               : find_process_set(session, comm, need, may_wait);
}

// An agreement that a non-blocking call began. It owns itself.
class PendingAgreement final : public Task {
 public:
  PendingAgreement(std::shared_ptr<Session> session, Async<> steps)
      : session_(std::move(session)), steps_(std::move(steps)) {
    // The call that began it may go to stock MPI after all, and then nothing else waits for it.
    static std::once_flag once;
    std::call_once(once, [] { at_finalize([] { drive_until(true, [] { return pending == 0; }); }); });
    ++pending;
  }

 private:
  bool advance(bool thoroughly) override {
    if (thoroughly) watchdog_.watch([&] { return session_->describe_wait(Collective::Allreduce, -1); });
    return steps_.poll();
  }
  void conclude() override {
    delete this;
    --pending;
  }

  static inline constinit std::atomic<int> pending{0};
  std::shared_ptr<Session> session_;
  Async<> steps_;
  Watchdog watchdog_{own_settings().watchdog};
};

}  // namespace

void agree(Session& session, MPI_Comm comm, Need need) {
  Async<> steps = agreement_of(session, comm, need, true);
  Watchdog watchdog(own_settings().watchdog);
  // A session with no process set yet counts as crowded, unless MPI_Init has shown otherwise.
  const bool crowded = session.crowded() && (!process_set_from_init() || process_set_from_init()->crowded());
  for (Backoff backoff(crowded); !steps.poll();) {
    if (!backoff.pause()) continue;
    TaskQueue::drive_all(true);
    watchdog.watch([&] { return session.describe_wait(Collective::Allreduce, -1); });
  }
}

void start_agreement(Session& session, MPI_Comm comm) {
  // Where ranks must block whenever they wait, a task could not wait beside the program.
  if constexpr (!platform::kPollsAreCheap) return agree(session, comm, Need::Always);
  session.queue().push(
      *new PendingAgreement(session.shared_from_this(), agreement_of(session, comm, Need::Always, false)));
}

std::optional<Reason> agree_in_init(MPI_Comm world_copy) {
  // Open MPI makes communicators one at a time, and its list of hooks cannot grow safely under other threads.
  // A session may bring those later.
  { const QuietComm made_now; }
  if (threads_are_concurrent() || mpi_traits().is_open_mpi_5) have_mpi_drive_tasks();
  immortal<FromInit>().world_copy = world_copy;
  Session session(world_copy);
  agree(session, world_copy, Need::IfPlanning);
  immortal<FromInit>().process_set = session.process_set();
  return session.refusal;
}

const std::shared_ptr<ProcessSet>& process_set_from_init() { return immortal<FromInit>().process_set; }

}  // namespace treefold::runtime
