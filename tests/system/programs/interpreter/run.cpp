#include "run.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <mutex>
#include <stdexcept>
#include <thread>

#include "absence.hpp"
#include "attributes.hpp"
#include "board.hpp"
#include "errors.hpp"
#include "makers.hpp"
#include "requests.hpp"

namespace programs {
namespace {

using std::chrono::microseconds;

// After so long, or else at the moment when any process makes a name in /dev/shm.
void arrange_death(const Step& step) {
  if (step.has("micros")) {
    std::thread([delay = microseconds(step.number("micros"))] {
      std::this_thread::sleep_for(delay);
      raise(SIGKILL);
    }).detach();
    return;
  }
  const int folder = open("/dev/shm", O_RDONLY);
  if (fcntl(folder, F_SETSIG, SIGKILL) != 0 || fcntl(folder, F_NOTIFY, DN_CREATE) != 0)
    throw std::runtime_error("cannot watch /dev/shm");
}

class Run {
 public:
  Run(const Program& program, const Threading& threading)
      : program_(program), threading_(threading), world_(describe_world()), done_(program.steps.size()) {
    named_["world"].comm = world_;
    named_["self"].comm = describe_self();
    named_["session"].comm = world_;  // only its members matter
    named_["session"].comm.in_session = true;
    std::map<std::string, std::size_t> last_use;
    std::map<std::string, std::vector<std::string>> children;
    for (std::size_t i = 0; i < program.steps.size(); ++i) {
      const Step& step = program.steps[i];
      std::vector<std::size_t>& earlier = earlier_.emplace_back();
      if (!step.acts_on(world_.rank) && !step.lists("away", world_.rank)) {
        done_[i] = 1;
        continue;
      }
      threads_ = std::max(threads_, thread_of(step) + 1);
      named_[step.name];
      if (step.has("comm")) children[step.word("comm")].push_back(step.name);
      if (step.verb == "free") {
        for (const std::string& child : children[step.name]) earlier.push_back(last_use[child]);
      }
      const std::string turn = threading.in_turns ? "all" : step.verb == "at_finalize" ? "self" : "";
      for (const std::string& name : {step.name, step.word("comm"), turn}) {
        if (name.empty()) continue;
        if (last_use.contains(name) && last_use[name] != i) earlier.push_back(last_use[name]);
        last_use[name] = i;
      }
    }
  }

  void run() {
    std::vector<std::thread> others;
    for (int thread = 1; thread < threads_; ++thread)
      others.emplace_back([this, thread] { run_thread(thread); });
    run_thread(0);
    for (std::thread& thread : others) thread.join();
    for (auto& [name, data] : shared_data_) data->free_handles();
  }

 private:
  // A communicator, or the requests of an operation.
  struct Named {
    Communicator comm;
    std::vector<MPI_Request> duplication;
    std::unique_ptr<Data> own_data;
    Requests requests;

    void free_handles() {
      if (own_data) own_data->free_handles();
    }
  };

  int thread_of(const Step& step) const {
    return threading_.main_only ? 0 : step.number_for("thread", world_.rank);
  }

  void run_thread(int thread) {
    Position& position = *(own_position = &position_of(thread));
    for (std::size_t i = 0; i < program_.steps.size(); ++i) {
      const Step& step = program_.steps[i];
      if (step.verb != "join" && (done_[i] != 0 || thread_of(step) != thread)) continue;
      position.line = step.line;
      position.state = State::AfterSibling;
      for (const std::size_t before : earlier_[i]) done_[before].wait(0);
      if (step.verb == "join" || step.verb == "watch") {
        await_all_before(i);
      } else if (step.has("away")) {
        perform_with_absence(step, world_.rank, threading_.idle, [&] { perform(step); });
      } else {
        position.state = State::Busy;
        perform(step);
      }
      ++position.ticks;
      done_[i] = 1;
      done_[i].notify_all();
    }
    position.state = State::Absent;
  }

  void await_all_before(std::size_t index) {
    const bool watches = program_.steps[index].verb == "watch";
    for (std::size_t before = 0; before < index; ++before) {
      while (watches && done_[before] == 0) check_error_handlers();
      done_[before].wait(0);
    }
  }

  void perform(const Step& step) {
    Named& named = named_.at(step.name);
    const std::string& verb = step.verb;
    if (verb == "pause") return std::this_thread::sleep_for(microseconds(step.number("micros")));
    if (verb == "die") return arrange_death(step);
    if (!threading_.world_on_main || thread_of(step) == 0) check_error_handlers();
    if (verb == "test") return named.requests.test(step.word("how", "test"));
    if (verb == "wait") return wait(step, named);
    if (verb == "restart") return named.requests.start(step.has("all"));
    if (verb == "release") {
      named.requests.free();
      return named.free_handles();
    }
    if (verb == "free") return free_communicator(named.comm);
    Communicator& comm = named_.at(step.word("comm")).comm;
    if (comm.handle == MPI_COMM_NULL) return;
    if (verb == "call" || verb == "start" || verb == "init") return operate(step, comm, named);
    if (verb == "attach") return attach(step, comm);
    if (verb == "detach") return detach(comm);
    if (verb == "at_finalize") return run_at_finalize(step, comm);
    if (verb == "idup") return start_duplication(comm, named.comm, named.duplication.emplace_back());
    named.comm = make_communicator(step, comm);
  }

  void operate(const Step& step, const Communicator& comm, Named& named) {
    std::string kind = step.word("data", "int_sum");
    // Where nothing is combined, ranks need only agree on the type's signature.
    if (step.word("what") == "bcast" && kind == "user_sum_gaps" && comm.rank % 2 == 1) kind = "user_sum";
    if (step.has("fresh")) named.own_data = make_data(kind);
    const Data& data = named.own_data ? *named.own_data : shared_data(kind);
    const int times = step.number("times", 1);
    const std::uint64_t salt = std::hash<std::string>()(program_.name + " " + step.name);
    named.comm.members = comm.members;
    for (int i = 0; i < (step.verb == "call" ? 1 : times); ++i)
      named.requests.add(step, comm, data, mix(salt, i));
    if (step.verb == "call") {
      named.requests.repeat(step);
      log_bits(named.comm.members, named.requests.bits());
    } else {
      named.requests.call(step.verb == "start" ? Form::NonBlocking : Form::Persistent);
    }
    if (step.verb == "call" || step.number("fresh") == 2) named.free_handles();
  }

  static void wait(const Step& step, Named& named) {
    if (named.duplication.empty()) {
      named.requests.wait(step.word("how", "wait"));
      log_bits(named.comm.members, named.requests.bits());
      if (!step.has("round")) named.free_handles();
    } else {
      complete_all(named.duplication, step.word("how", "wait"));
    }
  }

  const Data& shared_data(const std::string& kind) {
    const std::scoped_lock lock(mutex_);
    std::unique_ptr<Data>& data = shared_data_[kind];
    if (!data) data = make_data(kind);
    return *data;
  }

  const Program& program_;
  const Threading threading_;
  const Communicator world_;
  int threads_ = 1;
  std::map<std::string, Named> named_;  // has all its keys before any thread starts
  // What each step follows: the last with its name, the last on its communicator, or all on one that it
  // frees.
  std::vector<std::vector<std::size_t>> earlier_;
  std::vector<std::atomic<int>> done_;
  std::mutex mutex_;
  std::map<std::string, std::unique_ptr<Data>> shared_data_;
};

}  // namespace

void run(const Program& program, const Threading& threading) { Run(program, threading).run(); }

}  // namespace programs
