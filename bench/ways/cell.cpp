#include "bench/ways/cell.hpp"

#include <fmt/format.h>

#include "bench/ways/drop_in.hpp"

namespace treefold::ways {
namespace {

constexpr const char* kLine = "{:<11} {:<20} {:<12} {:>9} {:>12} {:>12} {:>8} {:>7}  {}\n";

bool on_all_ranks(bool holds, MPI_Comm comm) {
  int all = holds ? 1 : 0;
  PMPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_MIN, comm);
  return all == 1;
}

std::string nanoseconds(std::optional<planner::Seconds> time) {
  return time ? fmt::format("{:.1f}", time->count() * 1e9) : "-";
}

}  // namespace

Cell time_cell(const std::vector<Side>& sides, int calls, planner::Seconds budget, MPI_Comm comm) {
  double offered = 0;
  std::vector<Contender> contenders;
  for (const Side& side : sides) {
    contenders.emplace_back([&](int times) {
      if (side.is_treefold) offered += static_cast<double>(times) * calls;
      return side.contender(times);
    });
  }
  const long long planned_before = planned_calls().value_or(0);
  const std::vector<planner::Seconds> times = alternate(contenders, budget, comm);
  Cell cell;
  if (offered > 0) cell.planned = static_cast<double>(planned_calls().value_or(0) - planned_before) / offered;
  for (std::size_t i = 0; i < sides.size(); ++i) {
    (sides[i].is_treefold ? cell.treefold : cell.peer) = times[i] / calls;
    (sides[i].is_treefold ? cell.treefold_is_right : cell.peer_is_right) =
        on_all_ranks(sides[i].is_right(), comm);
  }
  return cell;
}

void print_heading() {
  fmt::print(kLine, "# way", "collective", "form", "bytes", "peer ns", "treefold ns", "speed-up", "planned",
             "result");
}

void print_cell(std::string_view way, std::string_view collective, std::string_view form, planner::Bytes size,
                const Cell& cell) {
  fmt::print(kLine, way, collective, form, size, nanoseconds(cell.peer), nanoseconds(cell.treefold),
             cell.peer && cell.treefold ? fmt::format("{:.2f}", *cell.peer / *cell.treefold) : "-",
             cell.treefold ? fmt::format("{:.0f}%", 100 * cell.planned) : "-",
             !cell.treefold_is_right ? "wrong"
             : cell.peer_is_right    ? "right"
                                     : "peer-wrong");
  std::fflush(stdout);
}

}  // namespace treefold::ways
