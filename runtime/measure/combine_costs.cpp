#include <algorithm>

#include "planner/infer/statistics.hpp"
#include "runtime/measure/experiments.hpp"
#include "runtime/operators/kernels.hpp"
#include "runtime/platform/clock.hpp"

namespace treefold::runtime {
namespace {

constexpr Bytes kLargest = Bytes{4} << 20;

std::vector<double> time_sums(Bytes bytes, std::size_t samples, Bytes per_sample = kLargest / 2) {
  if constexpr (!platform::kTimesVary) return {0};
  const Kernel add = find_kernel(MPI_SUM, MPI_DOUBLE).kernel;
  const Scratch own(bytes, Scratch::Contents::Kept);
  const Scratch other(bytes, Scratch::Contents::Kept);
  const Bytes repeats = std::clamp<Bytes>(per_sample / bytes, 1, 2048);
  std::vector<double> times(samples);
  for (double& time : times) {
    const Seconds start = clock_now();
    for (Bytes i = 0; i < repeats; ++i)
      add(own.doubles(), other.doubles(), own.doubles(), bytes / sizeof(double));
    time = (clock_now() - start).count() / static_cast<double>(repeats);
  }
  return times;
}

}  // namespace

std::vector<planner::CombineCost> combine_costs() {
  constexpr std::size_t kSamples = 15;
  std::vector<planner::CombineCost> costs;
  for (const Bytes bytes : {8, 64, 512, 4 << 10, 32 << 10, 256 << 10, 1 << 20, 4 << 20}) {
    costs.push_back({bytes, Seconds(planner::median(time_sums(bytes, kSamples)))});
  }
  return costs;
}

std::vector<planner::CombineCost> rough_combine_costs() {
  std::vector<planner::CombineCost> costs;
  for (const Bytes bytes : {8, 32 << 10})
    costs.push_back({bytes, Seconds(planner::median(time_sums(bytes, 3, 4 << 10)))});
  return costs;
}

double streaming_rate() { return kLargest / planner::median(time_sums(kLargest, 31)); }

Seconds time_of_standard_work() {
  if constexpr (!platform::kTimesVary) {
    const Seconds start = clock_now();
    work_for(std::chrono::microseconds(100));
    return clock_now() - start;
  }
  // The best of many: a busy neighbour is not a slow host.
  const std::vector<double> times = time_sums(Bytes{64} << 10, 101);
  return Seconds(*std::min_element(times.begin(), times.end()));
}

}  // namespace treefold::runtime
