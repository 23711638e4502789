#include "planner/advice/crossovers.hpp"

#include "planner/choose/choose.hpp"

namespace treefold::advice {

Crossovers find_crossovers(const planner::Machine& machine, planner::Collective collective,
                           std::optional<Seconds> t_c) {
  constexpr Bytes kLargest = Bytes{16} << 20;
  constexpr double kWorthAChange = 1.03;  // or families that tie would take turns
  const Bytes factor = machine.ranks() <= 64 ? 2 : 8;
  Crossovers found;
  for (Bytes bytes = sizeof(double); bytes <= kLargest; bytes *= factor) {
    const planner::Problem problem = problem_for(
        {.collective = collective, .ranks = machine.ranks(), .planned_bytes = bytes, .planned_t_c = t_c}, {});
    const std::vector<planner::TimedPlan> plans = shortlist(machine, problem, planner::Budget::Job);
    std::map<std::string, Seconds> times;
    for (const planner::TimedPlan& timed : plans) times.try_emplace(timed.plan.algorithm, timed.time);
    // The shortlist has a plan only once, under the first family that made it.
    if (!times.contains("binomial"))
      times["binomial"] = choose(machine, problem, {.algorithm = "binomial"}).time;
    for (const auto& [algorithm, time] : times) found.seconds[algorithm].emplace_back(bytes, time.count());

    const Seconds best = plans.front().time;
    const double gain = best > Seconds{} ? std::max(times["binomial"] / best, 1.0) : 1;
    const auto reigning = found.reigns.empty() ? times.end() : times.find(found.reigns.back().algorithm);
    if (reigning == times.end() || reigning->second > best * kWorthAChange)
      found.reigns.push_back({plans.front().plan.algorithm, bytes, gain, gain});
    Reign& reign = found.reigns.back();
    reign.least_gain = std::min(reign.least_gain, gain);
    reign.most_gain = std::max(reign.most_gain, gain);
  }
  return found;
}

}  // namespace treefold::advice
