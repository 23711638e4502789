// Lets a program in another language make the calls, while their arguments, timing and checks stay here.
#include <string>
#include <vector>

#include "bench/ways/sweep.hpp"

namespace treefold::ways {

// A Step with Fortran's handles, which mpi4py takes too. Both programs declare it again.
struct ForeignStep {
  int routine;
  int count;
  int root;
  MPI_Fint type;
  MPI_Fint op;
  MPI_Fint comm;
  const int* counts;
  const void* send;  // null for MPI_IN_PLACE
  void* receive;
  std::size_t bytes;
};

// Caller's functions, as the other language gives them.
struct ForeignFunctions {
  void (*prepare)(const ForeignStep* steps, int count, int form, int at_once);
  void (*run)(int first, int count, int laps);
  void (*forget)();
  int has_persistent_calls;
  int is_fortran;
};

class ForeignCaller : public Caller {
 public:
  explicit ForeignCaller(const ForeignFunctions& functions) : functions_(functions) {}

  void prepare(std::span<const Step> steps, Form form) override {
    steps_.clear();
    for (const Step& step : steps) {
      steps_.push_back({static_cast<int>(step.routine), step.count, step.root, MPI_Type_c2f(step.type),
                        MPI_Op_c2f(step.op), MPI_Comm_c2f(step.comm), step.counts,
                        step.send == MPI_IN_PLACE ? nullptr : step.send, step.receive, step.bytes});
    }
    functions_.prepare(steps_.data(), static_cast<int>(steps_.size()), static_cast<int>(form),
                       calls_at_once(form));
  }
  void run(int first, int count, int laps) override { functions_.run(first, count, laps); }
  void forget() override { functions_.forget(); }
  [[nodiscard]] bool has_persistent_calls() const override { return functions_.has_persistent_calls != 0; }

 private:
  ForeignFunctions functions_;
  std::vector<ForeignStep> steps_;
};

// Between MPI's start and end. `words` is the command line, with a null after each word. Returns the status
// to exit with.
extern "C" [[gnu::visibility("default")]] int ways_sweep(char* words, int length,
                                                         const ForeignFunctions* functions) {
  std::vector<char*> arguments;
  for (char* word = words; word < words + length; word += std::char_traits<char>::length(word) + 1)
    arguments.push_back(word);
  const auto parsed = parse_options(static_cast<int>(arguments.size()), arguments.data());
  const auto* options = std::get_if<Options>(&parsed);
  if (options == nullptr) return std::get<int>(parsed);
  ForeignCaller caller(*functions);
  return sweep(*options,
               {caller, nullptr, functions->is_fortran != 0 ? "MPI_DOUBLE_PRECISION" : "MPI_DOUBLE"});
}

}  // namespace treefold::ways
