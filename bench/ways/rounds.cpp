#include "bench/ways/rounds.hpp"

#include <algorithm>
#include <chrono>
#include <numeric>

namespace treefold::ways {
namespace {

using planner::Seconds;
using Round = std::vector<Seconds>;

constexpr int kFewestRounds = 3;
constexpr int kMostRounds = 15;

Round run_round(const std::vector<Contender>& contenders, int times, std::size_t opener, MPI_Comm comm) {
  Round round(contenders.size());
  for (std::size_t turn = 0; turn < contenders.size(); ++turn) {
    const std::size_t next = (opener + turn) % contenders.size();
    PMPI_Barrier(comm);
    double slowest = contenders[next](times).count();
    PMPI_Allreduce(MPI_IN_PLACE, &slowest, 1, MPI_DOUBLE, MPI_MAX, comm);
    round[next] = Seconds(slowest) / times;
  }
  return round;
}

Seconds sum_of(const Round& round) { return std::reduce(round.begin(), round.end()); }

}  // namespace

Seconds time_of(const std::function<void()>& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::steady_clock::now() - start;
}

std::vector<Seconds> alternate(const std::vector<Contender>& contenders, Seconds budget, MPI_Comm comm) {
  // The first round pays for plans and pages. It and the rounds that find the pace do not count.
  const Seconds share = budget / kMostRounds;
  int times = 1;
  Seconds once = sum_of(run_round(contenders, times, 0, comm));
  if (once < budget) once = sum_of(run_round(contenders, times, 0, comm));
  while (once * times < share / 4) once = sum_of(run_round(contenders, times *= 4, 0, comm));
  times = std::max(static_cast<int>(share / once), 1);

  const double affordable = std::clamp<double>(budget / (once * times), kFewestRounds, kMostRounds);
  std::vector<Round> rounds(static_cast<std::size_t>(affordable) | 1U);
  for (std::size_t i = 0; i < rounds.size(); ++i) rounds[i] = run_round(contenders, times, i, comm);
  std::ranges::sort(rounds, {}, [](const Round& round) {
    return round.size() > 1 ? round.front() / round.back() : round.front().count();
  });
  return rounds[rounds.size() / 2];
}

}  // namespace treefold::ways
