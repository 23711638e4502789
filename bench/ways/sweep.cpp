#include "bench/ways/sweep.hpp"

#include <fmt/format.h>

#include "bench/ways/cell.hpp"
#include "bench/ways/drop_in.hpp"
#include "bench/ways/limit.hpp"
#include "bench/ways/pair.hpp"
#include "bench/ways/replay.hpp"

namespace treefold::ways {
namespace {

// Collective.
Cell time_lap(Lap& lap, const Language& language, planner::Seconds budget, MPI_Comm comm) {
  const bool has_drop_in = planned_calls().has_value();
  std::vector<Caller*> callers{&language.program};
  if (has_drop_in && language.stock != nullptr) callers.insert(callers.begin(), language.stock);
  std::vector<Side> sides;
  for (Caller* caller : callers) {
    caller->prepare(lap.steps(), lap.form());
    sides.push_back({has_drop_in && caller == &language.program,
                     [&lap, caller](int laps) { return time_of([&] { caller->run(0, lap.size(), laps); }); },
                     [&lap, caller] { return lap.is_right_with(*caller); }});
  }
  const Cell cell = time_cell(sides, lap.size(), budget, comm);
  for (Caller* caller : callers) caller->forget();
  return cell;
}

// Whether all of Treefold's results were right.
bool time_on(MPI_Comm comm, const Options& options, const Language& language) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  if (rank == 0) print_heading();
  if (options.limit) return time_limit(options, comm);
  Materials materials(comm, language.real);
  bool right = true;
  const auto add_cell = [&](Lap lap, std::string_view way, std::string_view routine, planner::Bytes size) {
    const Cell cell = time_lap(lap, language, options.budget, comm);
    if (rank == 0) print_cell(way, routine, name_of(lap.form()), size, cell);
    right = right && cell.treefold_is_right;
  };

  if (!options.workload.empty()) {
    add_cell(Lap(recorded_orders(options.workload, materials), Form::Blocking), "replay", "recorded", 0);
    return right;
  }
  for (const auto& [way, routine, form] : options.rows) {
    if (form == Form::Persistent && !language.program.has_persistent_calls()) continue;
    const bool has_size = has_data(collective_of(routine));
    for (const planner::Bytes size : has_size ? options.sizes : std::vector<planner::Bytes>{1})
      add_cell(Lap(orders_for(*way, routine, form, size, materials), form), way->name, name_of(routine),
               has_size ? size : 0);
  }
  return right;
}

}  // namespace

int sweep(const Options& options, const Language& language) try {
  int ranks = 0;
  int level = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  MPI_Query_thread(&level);
  if (ranks < 2) throw std::runtime_error("it needs at least two ranks");
  if (options.threads && level != MPI_THREAD_MULTIPLE)
    throw std::runtime_error("MPI_THREAD_MULTIPLE was not granted");
  bool right = true;
  const auto work = [&](MPI_Comm comm) { right = time_on(comm, options, language); };
  options.pair || options.limit ? on_pair(work) : work(MPI_COMM_WORLD);
  return right ? 0 : 1;
} catch (const std::exception& error) {
  fmt::print(stderr, "ways_bench: {}\n", error.what());
  return MPI_Abort(MPI_COMM_WORLD, 2);
}

}  // namespace treefold::ways
