#include "bench/ways/cells.hpp"

#include <fmt/format.h>

#include "bench/ways/drop_in.hpp"
#include "bench/ways/pair.hpp"
#include "bench/ways/replay.hpp"
#include "bench/ways/rounds.hpp"

namespace treefold::ways {
namespace {

using planner::Seconds;

constexpr const char* kLine = "{:<11} {:<20} {:<12} {:>9} {:>12} {:>12} {:>8} {:>7}  {}\n";

struct Side {
  Caller* caller = nullptr;
  bool is_treefold = false;
};

struct Cell {
  std::optional<Seconds> stock;  // for one call
  std::optional<Seconds> treefold;
  double planned = 0;  // the share of Treefold's calls that it ran itself
  bool stock_is_right = true;
  bool treefold_is_right = true;
};

std::vector<Side> sides_of(const Language& language) {
  if (!planned_calls()) return {{&language.program, false}};
  if (language.stock == nullptr) return {{&language.program, true}};
  return {{language.stock, false}, {&language.program, true}};
}

bool on_all_ranks(bool holds, MPI_Comm comm) {
  int all = holds ? 1 : 0;
  PMPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, comm);
  return all == 1;
}

Cell time_cell(Lap& lap, const std::vector<Side>& sides, Seconds budget, MPI_Comm comm) {
  double calls = 0;
  std::vector<Contender> contenders;
  for (const Side& side : sides) {
    side.caller->prepare(lap.steps(), lap.form());
    contenders.emplace_back([&lap, &calls, side](int laps) {
      if (side.is_treefold) calls += static_cast<double>(laps) * lap.size();
      return time_of([&] { side.caller->run(0, lap.size(), laps); });
    });
  }
  const long long planned_before = planned_calls().value_or(0);
  const std::vector<Seconds> times = alternate(contenders, budget, comm);
  Cell cell;
  if (calls > 0) cell.planned = static_cast<double>(planned_calls().value_or(0) - planned_before) / calls;
  for (std::size_t i = 0; i < sides.size(); ++i) {
    const auto [caller, is_treefold] = sides[i];
    (is_treefold ? cell.treefold : cell.stock) = times[i] / lap.size();
    (is_treefold ? cell.treefold_is_right : cell.stock_is_right) =
        on_all_ranks(lap.is_right_with(*caller), comm);
    caller->forget();
  }
  return cell;
}

void print_cell(std::string_view way, std::string_view routine, Form form, planner::Bytes size,
                const Cell& cell) {
  const auto nanoseconds = [](std::optional<Seconds> time) {
    return time ? fmt::format("{:.1f}", time->count() * 1e9) : "-";
  };
  fmt::print(kLine, way, routine, name_of(form), size, nanoseconds(cell.stock), nanoseconds(cell.treefold),
             cell.stock && cell.treefold ? fmt::format("{:.2f}", *cell.stock / *cell.treefold) : "-",
             cell.treefold ? fmt::format("{:.0f}%", 100 * cell.planned) : "-",
             !cell.treefold_is_right ? "wrong"
             : cell.stock_is_right   ? "right"
                                     : "stock-wrong");
  std::fflush(stdout);
}

// Whether all of Treefold's results were right.
bool time_on(MPI_Comm comm, const Options& options, const Language& language) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  Materials materials(comm, language.real);
  const std::vector<Side> sides = sides_of(language);
  bool right = true;
  const auto add_cell = [&](Lap lap, std::string_view way, std::string_view routine, planner::Bytes size) {
    const Cell cell = time_cell(lap, sides, options.budget, comm);
    if (rank == 0) print_cell(way, routine, lap.form(), size, cell);
    right = right && cell.treefold_is_right;
  };

  if (rank == 0)
    fmt::print(kLine, "# way", "collective", "form", "bytes", "stock ns", "treefold ns", "speed-up",
               "planned", "result");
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

int time_cells(const Options& options, const Language& language) try {
  int ranks = 0;
  int level = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  MPI_Query_thread(&level);
  if (ranks < 2) throw std::runtime_error("it needs at least two ranks");
  if (options.threads && level != MPI_THREAD_MULTIPLE)
    throw std::runtime_error("MPI_THREAD_MULTIPLE was not granted");
  bool right = true;
  const auto work = [&](MPI_Comm comm) { right = time_on(comm, options, language); };
  options.pair ? on_pair(work) : work(MPI_COMM_WORLD);
  return right ? 0 : 1;
} catch (const std::exception& error) {
  fmt::print(stderr, "ways_bench: {}\n", error.what());
  return MPI_Abort(MPI_COMM_WORLD, 2);
}

}  // namespace treefold::ways
