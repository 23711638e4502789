#include "runtime/tune/tune.hpp"

#include <algorithm>

namespace treefold::runtime {
namespace {

// The tryouts of each shape of communicator, made at first use.
class Tryouts {
 public:
  Tryouts(const planner::Profile& profile, OpenMpiRace open_mpi) : profile_(profile), open_mpi_(open_mpi) {}

  // Collective over MPI_COMM_WORLD. Null on the ranks that the case leaves out.
  Tryout* for_case(const TuningCase& tuned) {
    const auto [entry, is_new] = by_shape_.try_emplace({tuned.ranks, tuned.stride});
    if (is_new) {
      const Rank rank = rank_in(MPI_COMM_WORLD);
      const bool member = rank % tuned.stride == 0 && rank / tuned.stride < tuned.ranks;
      MPI_Comm comm = MPI_COMM_NULL;
      check(PMPI_Comm_split(MPI_COMM_WORLD, member ? 0 : MPI_UNDEFINED, rank, &comm));
      if (member) {
        entry->second.emplace(comm, profile_, open_mpi_);
        PMPI_Comm_free(&comm);
      }
    }
    return entry->second ? &*entry->second : nullptr;
  }

 private:
  const planner::Profile& profile_;
  OpenMpiRace open_mpi_;
  std::map<std::pair<Rank, Rank>, std::optional<Tryout>> by_shape_;
};

std::vector<TuningCase> cases_of(std::span<const Verdict> verdicts) {
  std::vector<TuningCase> cases;
  for (const Verdict& verdict : verdicts) cases.push_back(verdict.tuned);
  return cases;
}

}  // namespace

TuningOutcome tune(std::span<const TuningCase> cases, const planner::Profile& profile, OpenMpiRace open_mpi,
                   Seconds budget, const std::function<void(std::size_t)>& progress) {
  // Races overrun their budgets a little, and gain nothing from more than a few seconds.
  constexpr double kShareToPlanWith = 0.75;
  constexpr Seconds kScant{0.001};
  constexpr Seconds kAmple{4};
  const Seconds end = clock_now() + budget;
  const Team world(MPI_COMM_WORLD, true);
  Tryouts tryouts(profile, open_mpi);
  TuningOutcome outcome;
  for (std::size_t i = 0; i < cases.size(); ++i) {
    Tryout* const tryout = tryouts.for_case(cases[i]);
    // Rank 0's clock decides for all.
    std::vector<double> allowed{0};
    // Simulated time is mostly the pauses between calls.
    if (const Seconds left = platform::kTimesVary ? end - clock_now() : budget; world.rank() == 0) {
      const auto to_go = static_cast<double>(cases.size() - i);
      // No case may take the time of all that follow it.
      const bool affordable = i == 0 || (left > Seconds::zero() &&
                                         tryout->least_time(cases[i]) * std::min(to_go + 1, 3.0) < left);
      if (affordable) allowed[0] = std::clamp(kShareToPlanWith * left / to_go, kScant, kAmple).count();
    }
    world.broadcast(allowed, Team::Waiting::Napping);
    if (allowed[0] == 0) {
      outcome.skipped.push_back(cases[i]);
      continue;
    }
    progress(i);
    if (tryout != nullptr) outcome.verdicts.push_back(tryout->judge(cases[i], Seconds(allowed[0])));
    // The ranks that sit a case out must not spin in the next collective meanwhile.
    world.broadcast(allowed, Team::Waiting::Napping);
  }
  std::ranges::sort(outcome.verdicts, {}, [](const Verdict& verdict) {
    return std::tuple(name_of(verdict.tuned.collective), verdict.tuned.ranks, verdict.tuned.bytes);
  });
  return outcome;
}

std::vector<planner::PlanRule> plan_rules(std::span<const Verdict> verdicts) {
  const std::vector<TuningCase> cases = cases_of(verdicts);
  std::vector<planner::PlanRule> rules;
  for (const Verdict& verdict : verdicts) {
    const SizeRange sizes = sizes_served(verdict.tuned, cases);
    planner::PlanRule& rule = rules.emplace_back(planner::PlanRule{.collective = verdict.tuned.collective,
                                                                   .ranks = verdict.tuned.ranks,
                                                                   .min_bytes = sizes.least,
                                                                   .max_bytes = sizes.most,
                                                                   .predefined_only = true});
    if (!verdict.plan) continue;
    rule.plan = verdict.plan->plan;
    rule.planned_bytes = verdict.tuned.bytes;
    rule.predicted = verdict.plan->time;
  }
  return rules;
}

std::vector<OpenMpiRule> open_mpi_rules(std::span<const Verdict> verdicts) {
  const std::vector<TuningCase> cases = cases_of(verdicts);
  std::vector<OpenMpiRule> rules;
  for (const Verdict& verdict : verdicts) {
    const TuningCase& tuned = verdict.tuned;
    if (open_mpi_algorithms(tuned.collective, true).empty()) continue;
    rules.push_back({tuned.collective, tuned.ranks, sizes_served(tuned, cases), verdict.open_mpi});
  }
  return rules;
}

}  // namespace treefold::runtime
