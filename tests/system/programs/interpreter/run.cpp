#include "run.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <mutex>
#include <stdexcept>
#include <thread>

#include "board.hpp"
#include "requests.hpp"

namespace programs {
namespace {

using std::chrono::microseconds;

MPI_Errhandler own_handler = MPI_ERRHANDLER_NULL;

void check_error_handlers() {
  for (MPI_Comm comm : {MPI_COMM_WORLD, MPI_COMM_SELF}) {
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_get_errhandler(comm, &handler);
    if (handler != own_handler) log_fault("handler", "the program's error handler was replaced");
    MPI_Errhandler_free(&handler);
  }
}

Communicator describe(MPI_Comm handle) {
  Communicator comm{handle};
  if (handle == MPI_COMM_NULL) return comm;
  MPI_Comm_rank(handle, &comm.rank);
  MPI_Comm_size(handle, &comm.size);
  MPI_Group own = MPI_GROUP_NULL;
  MPI_Group world = MPI_GROUP_NULL;
  MPI_Comm_group(handle, &own);
  MPI_Comm_group(MPI_COMM_WORLD, &world);
  for (int rank = 0, in_world = 0; rank < comm.size; ++rank) {
    MPI_Group_translate_ranks(own, 1, &rank, world, &in_world);
    comm.members = mix(comm.members, in_world);
  }
  MPI_Group_free(&own);
  MPI_Group_free(&world);
  return comm;
}

void wait_outside_mpi(const std::atomic<std::uint32_t>& counter, std::size_t goal) {
  while (counter < goal) std::this_thread::sleep_for(microseconds(50));
}

// The others may need this rank's progress to get there. It is held back at first, since it could also
// finish what the step is meant to find unfinished.
void wait_driving_mpi(const std::atomic<std::uint32_t>& counter, std::size_t goal) {
  constexpr int kIdleRounds = 50;
  constexpr int kUnusedTag = 32767;  // a probe that finds a message need not make progress
  for (int round = 0; counter < goal; ++round) {
    int found = 0;
    if (round >= kIdleRounds)
      MPI_Iprobe(MPI_ANY_SOURCE, kUnusedTag, MPI_COMM_WORLD, &found, MPI_STATUS_IGNORE);
    std::this_thread::sleep_for(microseconds(50));
  }
}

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
  Run(const Program& program, bool serialized)
      : program_(program), world_(describe(MPI_COMM_WORLD)), done_(program.steps.size()) {
    named_["world"].comm = world_;
    named_["self"].comm = describe(MPI_COMM_SELF);
    std::map<std::string, std::size_t> last_use;
    std::map<std::string, std::vector<std::string>> children;
    for (std::size_t i = 0; i < program.steps.size(); ++i) {
      const Step& step = program.steps[i];
      std::vector<std::size_t>& earlier = earlier_.emplace_back();
      if (!step.acts_on(world_.rank) && !step.lists("away", world_.rank)) {
        done_[i] = 1;
        continue;
      }
      threads_ = std::max(threads_, step.number_for("thread", world_.rank) + 1);
      named_[step.name];
      if (step.has("comm")) children[step.word("comm")].push_back(step.name);
      if (step.verb == "free") {
        for (const std::string& child : children[step.name]) earlier.push_back(last_use[child]);
      }
      for (const std::string& name : {step.name, step.word("comm"), std::string(serialized ? "all" : "")}) {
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

  void run_thread(int thread) {
    Position& position = *(own_position = &position_of(thread));
    for (std::size_t i = 0; i < program_.steps.size(); ++i) {
      const Step& step = program_.steps[i];
      if (step.verb != "join" && (done_[i] != 0 || step.number_for("thread", world_.rank) != thread))
        continue;
      position.line = step.line;
      position.state = State::AfterSibling;
      for (const std::size_t before : earlier_[i]) done_[before].wait(0);
      if (step.verb == "join" || step.verb == "watch") {
        await_all_before(i);
      } else if (step.has("away")) {
        perform_with_absence(step);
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

  // The step begins when the absent ranks have left MPI, and they come back only when it has returned.
  void perform_with_absence(const Step& step) {
    Absence& absence = absence_at(step.line);
    const std::size_t actors = step.numbers("ranks").size();
    const std::size_t absent = step.numbers("away").size();
    own_position->state = State::Meeting;
    ++absence.arrived;
    wait_driving_mpi(absence.arrived, actors + absent);
    if (step.acts_on(world_.rank)) {
      wait_outside_mpi(absence.left, absent);
      own_position->state = State::Local;
      perform(step);
      ++absence.returned;
    } else {
      own_position->state = State::Away;
      ++absence.left;
      wait_outside_mpi(absence.returned, actors);
    }
  }

  void perform(const Step& step) {
    Named& named = named_.at(step.name);
    const std::string& verb = step.verb;
    if (verb == "pause") return std::this_thread::sleep_for(microseconds(step.number("micros")));
    if (verb == "die") return arrange_death(step);
    check_error_handlers();
    if (verb == "test") return named.requests.test(step.word("how", "test"));
    if (verb == "wait") return wait(step, named);
    if (verb == "restart") return named.requests.start(step.has("all"));
    if (verb == "release") {
      named.requests.free();
      return named.free_handles();
    }
    if (verb == "free") {
      if (named.comm.handle != MPI_COMM_NULL) MPI_Comm_free(&named.comm.handle);
      return;
    }
    const Communicator& comm = named_.at(step.word("comm")).comm;
    if (comm.handle == MPI_COMM_NULL) return;
    if (verb == "call" || verb == "start" || verb == "init") return operate(step, comm, named);
    derive(step, comm.handle, named);
  }

  void derive(const Step& step, MPI_Comm parent, Named& named) const {
    MPI_Comm& made = named.comm.handle;
    const int key = step.number_for("keys", world_.rank);
    if (step.verb == "idup") {
      MPI_Comm_idup(parent, &made, &named.duplication.emplace_back());
      return;
    }
    if (step.verb == "dup") {
      MPI_Comm_dup(parent, &made);
    } else if (step.verb == "split") {
      const int colour = step.number_for("colours", world_.rank);
      MPI_Comm_split(parent, colour < 0 ? MPI_UNDEFINED : colour, key, &made);
    } else if (step.verb == "split_shared") {
      MPI_Comm_split_type(parent, MPI_COMM_TYPE_SHARED, key, MPI_INFO_NULL, &made);
    } else {
      throw std::runtime_error("no step is called " + step.verb);
    }
    named.comm = describe(made);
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
      repeat(step, named.requests, times);
      log_bits(named);
    } else {
      named.requests.call(step.verb == "start" ? Form::NonBlocking : Form::Persistent);
    }
    if (step.verb == "call" || step.number("fresh") == 2) named.free_handles();
  }

  static void repeat(const Step& step, Requests& requests, int times) {
    const std::string form = step.word("form", "blocking");
    if (form == "persistent") requests.call(Form::Persistent);
    for (int i = 0; i < times; ++i) {
      if (form == "persistent") {
        requests.start(step.has("all"));
      } else {
        requests.call(form == "blocking" ? Form::Blocking : Form::NonBlocking);
      }
      requests.wait(step.word("how", "wait"));
    }
    if (form == "persistent") requests.free();
  }

  static void wait(const Step& step, Named& named) {
    if (named.duplication.empty()) {
      named.requests.wait(step.word("how", "wait"));
      log_bits(named);
      if (!step.has("round")) named.free_handles();
    } else {
      complete_all(named.duplication, step.word("how", "wait"));
      named.comm = describe(named.comm.handle);
    }
  }

  static void log_bits(const Named& named) {
    if (named.requests.bits() != 0)
      log_fact("bits", std::to_string(named.comm.members) + " " + std::to_string(named.requests.bits()));
  }

  const Data& shared_data(const std::string& kind) {
    const std::scoped_lock lock(mutex_);
    std::unique_ptr<Data>& data = shared_data_[kind];
    if (!data) data = make_data(kind);
    return *data;
  }

  const Program& program_;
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

void on_error(MPI_Comm*, int* code, ...) {
  std::string text(MPI_MAX_ERROR_STRING, ' ');
  int length = 0;
  MPI_Error_string(*code, text.data(), &length);
  text.resize(length);
  std::replace(text.begin(), text.end(), '\n', ' ');
  log_fault("error", text);
}

}  // namespace

void install_error_handler() {
  MPI_Comm_create_errhandler(on_error, &own_handler);
  for (MPI_Comm comm : {MPI_COMM_WORLD, MPI_COMM_SELF}) MPI_Comm_set_errhandler(comm, own_handler);
}

void run(const Program& program, bool serialized) { Run(program, serialized).run(); }

}  // namespace programs
