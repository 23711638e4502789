#include <dlfcn.h>

#include <cctype>
#include <stdexcept>
#include <string>
#include <vector>

#include "bench/ways/caller.hpp"

namespace treefold::ways {
namespace {

// One of MPI's functions for each routine, all of one form.
using Functions = std::array<void*, kRoutineNames.size()>;

Functions find_functions(void* library, const std::string& prefix, const std::string& suffix) {
  Functions found{};
  for (std::size_t i = 0; i < found.size(); ++i) {
    std::string name = prefix;
    name.append(kRoutineNames[i]).append(suffix);
    char& initial = name[name.find('_') + 1];
    initial = static_cast<char>(std::toupper(initial));
    found[i] = dlsym(library, name.c_str());
  }
  return found;
}

// `last` is what a request's form takes after the communicator.
template <class... Last>
void make_call(const Functions& functions, const Step& step, Last... last) {
  const auto with = [&]<class... First>(First... first) {
    using Function = int (*)(First..., MPI_Comm, Last...);
    reinterpret_cast<Function>(functions[static_cast<std::size_t>(step.routine)])(first..., step.comm,
                                                                                  last...);
  };
  switch (step.routine) {
    case Routine::Reduce: return with(step.send, step.receive, step.count, step.type, step.op, step.root);
    case Routine::ReduceScatter: return with(step.send, step.receive, step.counts, step.type, step.op);
    case Routine::Bcast: return with(step.receive, step.count, step.type, step.root);
    case Routine::Barrier: return with();
    default: return with(step.send, step.receive, step.count, step.type, step.op);
  }
}

class CCaller : public Caller {
 public:
  explicit CCaller(void* library)
      : blocking_(find_functions(library, "MPI_", "")),
        non_blocking_(find_functions(library, "MPI_I", "")),
        persistent_(find_functions(library, "MPI_", "_init")),
        start_(reinterpret_cast<decltype(start_)>(dlsym(library, "MPI_Start"))) {
    if (persistent_[0] == nullptr) persistent_ = find_functions(library, "MPIX_", "_init");  // Open MPI 4
  }

  void prepare(std::span<const Step> steps, Form form) override {
    steps_ = steps;
    form_ = form;
    if (form != Form::Persistent) return;
    for (const Step& step : steps)
      make_call(persistent_, step, MPI_Info{MPI_INFO_NULL}, &requests_.emplace_back());
  }

  void run(int first, int count, int laps) override {
    const auto each = [&](auto call) {
      for (int lap = 0; lap < laps; ++lap) {
        for (int i = first; i < first + count; i += calls_at_once(form_)) call(i);
      }
    };
    std::array<MPI_Request, calls_at_once(Form::InFlight)> started{};
    switch (form_) {
      case Form::Blocking: return each([&](int i) { make_call(blocking_, steps_[i]); });
      case Form::NonBlocking:
        return each([&](int i) {
          make_call(non_blocking_, steps_[i], started.data());
          MPI_Wait(started.data(), MPI_STATUS_IGNORE);
        });
      case Form::InFlight:
        return each([&](int i) {
          for (MPI_Request& request : started) make_call(non_blocking_, steps_[i++], &request);
          std::array<MPI_Status, started.size()> statuses;
          MPI_Waitall(started.size(), started.data(), statuses.data());
        });
      case Form::Persistent:
        return each([&](int i) {
          start_(&requests_[i]);
          MPI_Wait(&requests_[i], MPI_STATUS_IGNORE);
        });
    }
  }

  void forget() override {
    for (MPI_Request& request : requests_) MPI_Request_free(&request);
    requests_.clear();
  }

  [[nodiscard]] bool has_persistent_calls() const override { return persistent_[0] != nullptr; }

 private:
  Functions blocking_;
  Functions non_blocking_;
  Functions persistent_;
  int (*start_)(MPI_Request*);
  std::span<const Step> steps_;
  Form form_ = Form::Blocking;
  std::vector<MPI_Request> requests_;
};

}  // namespace

std::unique_ptr<Caller> program_caller() { return std::make_unique<CCaller>(RTLD_DEFAULT); }

// The drop-in defines some PMPI_ names too, for Fortran's sake, and stock MPI should not pay for that detour.
std::unique_ptr<Caller> stock_caller() {
  Dl_info mpi{};
  dladdr(dlsym(RTLD_DEFAULT, "PMPI_Get_version"), &mpi);
  void* const library = mpi.dli_fname != nullptr ? dlopen(mpi.dli_fname, RTLD_LAZY | RTLD_NOLOAD) : nullptr;
  if (library == nullptr) throw std::runtime_error("MPI must be a shared library");
  return std::make_unique<CCaller>(library);
}

}  // namespace treefold::ways
