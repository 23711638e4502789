#pragma once

#include <mpi.h>

#include <array>
#include <memory>
#include <span>
#include <string_view>

#include "planner/base/collective.hpp"

namespace treefold::ways {

// The Fortran and Python programs number the routines and the forms in the same order.
enum class Routine : std::uint8_t {
  Allreduce,
  Reduce,
  ReduceScatter,
  ReduceScatterBlock,
  Scan,
  Exscan,
  Bcast,
  Barrier
};
enum class Form : std::uint8_t { Blocking, NonBlocking, InFlight, Persistent };

inline constexpr std::array<std::string_view, 8> kRoutineNames{
    "allreduce", "reduce", "reduce_scatter", "reduce_scatter_block", "scan", "exscan", "bcast", "barrier"};
inline constexpr std::array<std::string_view, 4> kFormNames{"blocking", "non-blocking", "in-flight",
                                                            "persistent"};

constexpr std::string_view name_of(Routine routine) {
  return kRoutineNames[static_cast<std::size_t>(routine)];
}
constexpr std::string_view name_of(Form form) { return kFormNames[static_cast<std::size_t>(form)]; }

constexpr planner::Collective collective_of(Routine routine) {
  return planner::collective_named(name_of(routine)).value_or(planner::Collective::ReduceScatter);
}

// How many calls start before the first is waited for.
constexpr int calls_at_once(Form form) { return form == Form::InFlight ? 4 : 1; }

// The arguments of one call.
struct Step {
  Routine routine = Routine::Allreduce;
  int count = 0;
  int root = 0;
  const int* counts = nullptr;
  const void* send = nullptr;
  void* receive = nullptr;  // a broadcast's one buffer
  std::size_t bytes = 0;    // of either buffer
  MPI_Datatype type{};
  MPI_Op op{};
  MPI_Comm comm{};
};

// Makes calls, in one language and on one side: Treefold's or stock MPI's.
class Caller {
 public:
  virtual ~Caller() = default;
  // Untimed, so persistent requests are made here. The steps stay in place until forget().
  virtual void prepare(std::span<const Step> steps, Form form) = 0;
  // Makes the calls of `count` steps from `first` on, `laps` times over.
  virtual void run(int first, int count, int laps) = 0;
  virtual void forget() = 0;
  [[nodiscard]] virtual bool has_persistent_calls() const = 0;
};

// From C, by MPI's names: through the drop-in, if it is preloaded.
std::unique_ptr<Caller> program_caller();
// From C, straight into the MPI library.
std::unique_ptr<Caller> stock_caller();

}  // namespace treefold::ways
