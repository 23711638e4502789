// What a rank spends on planning, against the number of ranks.
#include <benchmark/benchmark.h>

#include "planner/algorithms/expand.hpp"
#include "planner/algorithms/optimal_tree.hpp"
#include "planner/choose/choose.hpp"

namespace treefold::planner {
namespace {

using namespace std::chrono_literals;

// One rank a host, in racks of 24 of which every eighth has slow ports; or all ranks on one switch.
Machine cluster(Rank ranks, bool racked) {
  Profile profile{.groups = {Group{}}};
  for (Rank rank = 0; rank < ranks; ++rank) {
    if (racked && rank % 24 == 0) profile.groups.push_back({0, {10us, 5e9}});
    const double speed = profile.groups.size() % 8 == 0 ? 1.25e9 : 3.125e9;
    profile.hosts.push_back({"host" + std::to_string(rank), profile.groups.size() - 1, {2us, speed}});
  }
  return {profile, placements_on(profile)};
}

void grow_optimal_tree(benchmark::State& state) {
  for ([[maybe_unused]] auto _ : state) {
    benchmark::DoNotOptimize(optimal_tree<Seconds>(static_cast<Rank>(state.range(0)), 2us, 5us));
  }
}

void choose_and_expand(benchmark::State& state, Collective collective, bool racked) {
  const Machine machine = cluster(static_cast<Rank>(state.range(0)), racked);
  const Problem problem{.collective = collective, .count = static_cast<std::size_t>(state.range(1)) / 8};
  for ([[maybe_unused]] auto _ : state) benchmark::DoNotOptimize(expand(choose(machine, problem).plan, {}));
}

void first_use_on_one_host(benchmark::State& state) {
  const std::vector<Placement> placements(state.range(0), {"host"});
  for ([[maybe_unused]] auto _ : state) {
    benchmark::DoNotOptimize(expand(choose(Machine::unmeasured(placements), {}).plan, {}));
  }
}

// A job with nothing set, on InfiniBand hosts of 128 ranks.
void first_use_on_full_hosts(benchmark::State& state, Collective collective) {
  std::vector<Placement> placements;
  for (Rank rank = 0; rank < state.range(0); ++rank) placements.push_back({std::to_string(rank / 128)});
  const Machine machine = Machine::unmeasured(placements, NetworkClass::Fabric);
  const Problem problem{.collective = collective,
                        .count = static_cast<std::size_t>(state.range(1)) / 8,
                        .order = combine_order(machine, true)};
  for ([[maybe_unused]] auto _ : state) benchmark::DoNotOptimize(expand(choose(machine, problem).plan, {}));
}

void full_hosts_and_sizes(benchmark::internal::Benchmark* runs) {
  runs->ArgNames({"ranks", "bytes"})->ArgsProduct({{1024, 8192, 131'072}, {8, 32 << 10, 1 << 20}});
  runs->Unit(benchmark::kMillisecond);
}

void ranks_and_sizes(benchmark::internal::Benchmark* runs) {
  runs->ArgNames({"ranks", "bytes"})->ArgsProduct({{64, 1024, 100'000, 1'000'000}, {8, 32 << 10, 1 << 20}});
  runs->Unit(benchmark::kMillisecond);
}

BENCHMARK(grow_optimal_tree)->Arg(1 << 10)->Arg(1 << 20)->Unit(benchmark::kMillisecond);
BENCHMARK(first_use_on_one_host)->Arg(2)->Arg(4)->Arg(16)->Arg(128)->Unit(benchmark::kMicrosecond);
BENCHMARK_CAPTURE(first_use_on_full_hosts, allreduce, Collective::Allreduce)->Apply(full_hosts_and_sizes);
BENCHMARK_CAPTURE(first_use_on_full_hosts, reduce, Collective::Reduce)->Apply(full_hosts_and_sizes);
BENCHMARK_CAPTURE(choose_and_expand, flat_allreduce, Collective::Allreduce, false)->Apply(ranks_and_sizes);
BENCHMARK_CAPTURE(choose_and_expand, flat_reduce, Collective::Reduce, false)->Apply(ranks_and_sizes);
BENCHMARK_CAPTURE(choose_and_expand, racks_allreduce, Collective::Allreduce, true)->Apply(ranks_and_sizes);
BENCHMARK_CAPTURE(choose_and_expand, racks_reduce, Collective::Reduce, true)->Apply(ranks_and_sizes);

}  // namespace
}  // namespace treefold::planner
