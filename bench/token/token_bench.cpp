// The time and memory that finding a token schedule takes, with its validation and lower bound.
#include <benchmark/benchmark.h>
#include <fmt/format.h>
#include <sys/resource.h>

#include "planner/token/algorithms/solve.hpp"
#include "planner/token/graphs/families.hpp"

namespace treefold::token {
namespace {

void time_solving(benchmark::State& state, const char* algorithm, const char* family, Costs costs) {
  const Graph graph = generate_graph(family);
  for ([[maybe_unused]] auto iteration : state) {
    const ScheduleFile result = solve(graph, costs, algorithm);
    state.counters["over_bound"] =
        static_cast<double>(result.schedule.length()) / static_cast<double>(result.lower_bound);
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  state.counters["process_peak_MiB"] = static_cast<double>(usage.ru_maxrss) / 1024;
}

void add_cases(const char* algorithm, std::initializer_list<const char*> families) {
  // The last two are the two before them, a billion times as large.
  constexpr Rounds kBillion = 1'000'000'000;
  for (const char* family : families) {
    for (const Costs costs :
         {Costs{1, 1}, {10, 1}, {1, 10}, {10 * kBillion, kBillion}, {kBillion, 10 * kBillion}}) {
      const std::string name = fmt::format("{}/{}/tc:{}/tm:{}", algorithm, family, costs.combine, costs.send);
      benchmark::RegisterBenchmark(name.c_str(), time_solving, algorithm, family, costs)
          ->Iterations(1)
          ->Unit(benchmark::kMillisecond);
    }
  }
}

}  // namespace
}  // namespace treefold::token

int main(int argc, char** argv) {
  using treefold::token::add_cases;
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 1;
  add_cases("exact", {"complete:8", "line:8", "ring:8", "star:8", "y:8", "hypercube:3", "random:8x9"});
#ifdef TREEFOLD_HAVE_CLP
  add_cases("lp", {"complete:256", "line:256", "star:256", "torus:16x16", "hypercube:8", "random:256"});
#endif
  add_cases("greedy", {"ring:10000", "star:10000", "torus:100x100", "dragonfly:100x100", "random:10000"});
  add_cases("optimal", {"complete:1048576"});
  benchmark::RunSpecifiedBenchmarks();
}
