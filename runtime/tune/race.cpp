#include "runtime/tune/race.hpp"

#include <algorithm>

namespace treefold::runtime {
namespace {

// One contender's record.
class Lane {
 public:
  Lane(const Team& team, Starter& starter, TrialData& data, const Contender& contender,
       const RaceRules& rules, std::span<unsigned char> other_memory)
      : team_(team),
        starter_(starter),
        data_(data),
        contender_(contender),
        rules_(rules),
        other_memory_(other_memory) {}

  // Returns how long the calls and their preparation kept this rank.
  Seconds run_round(std::size_t calls) {
    data_.erase_output();
    const Seconds begin = clock_now();
    rules_.pacing == Pacing::PerCall ? time_each(calls) : time_together(calls);
    const Seconds kept = clock_now() - begin;
    // A rank that checked at once would take memory bandwidth, or a core, from those still at work.
    if (platform::kTimesVary) static_cast<void>(team_.maximum(0));
    wrong_ += static_cast<double>(data_.wrong_elements());
    return kept;
  }

  void discard_times() { samples_.clear(); }

  Timing finish() {
    team_.maximum(samples_);
    team_.sum({&wrong_, 1});
    std::sort(samples_.begin(), samples_.end());
    Timing timing{.median = Seconds(quantile(0.5)),
                  .least = Seconds(samples_.front()),
                  .greatest = Seconds(samples_.back())};
    if (quantile(0.5) > 0) timing.spread = (quantile(0.75) - quantile(0.25)) / quantile(0.5);
    if (data_.checkable()) timing.wrong = static_cast<std::size_t>(wrong_);
    return timing;
  }

 private:
  void time_each(std::size_t calls) {
    for (std::size_t i = 0; i < calls; ++i) {
      if (rules_.fresh_input) data_.rewrite_input();
      for (std::size_t line = 0; line < other_memory_.size(); line += 64) ++other_memory_[line];
      const PlainCall& call = data_.call(made_++);
      const Seconds start = starter_.start();
      contender_(call);
      samples_.push_back((clock_now() - start).count());
      // The next start's messages must not share links with the end of this call.
      if (!platform::kTimesVary) sleep_for(Seconds(1));
    }
  }

  void time_together(std::size_t calls) {
    const Seconds start = starter_.start();
    for (std::size_t i = 0; i < calls; ++i) {
      if (rules_.fresh_input) data_.rewrite_input();
      contender_(data_.call(made_++));
    }
    samples_.push_back((clock_now() - start).count() / static_cast<double>(calls));
  }

  [[nodiscard]] double quantile(double share) const {
    const double place = share * static_cast<double>(samples_.size() - 1);
    const auto below = static_cast<std::size_t>(place);
    const double next = samples_[std::min(below + 1, samples_.size() - 1)];
    return samples_[below] + (place - static_cast<double>(below)) * (next - samples_[below]);
  }

  const Team& team_;
  Starter& starter_;
  TrialData& data_;
  const Contender& contender_;
  const RaceRules& rules_;
  std::span<unsigned char> other_memory_;
  std::size_t made_ = 0;
  std::vector<double> samples_;
  double wrong_ = 0;
};

struct Heats {
  int rounds = 1;
  std::size_t calls = 1;  // in each round
};

// Doubles a trial round until it is long enough to tell how many calls fit the budget.
Heats fit_to_budget(const Team& team, std::vector<Lane>& lanes, const RaceRules& rules) {
  constexpr int kRounds = 15;
  const std::size_t most_calls = rules.pacing == Pacing::PerCall ? 1000 : 100'000;
  const Seconds round_budget = rules.budget / kRounds;
  for (std::size_t calls = 1;; calls *= 2) {
    Seconds kept{};
    for (Lane& lane : lanes) kept += lane.run_round(calls);
    kept = Seconds(team.maximum(kept.count()));
    if (kept < round_budget / 4 && calls < most_calls) continue;
    const double affordable = static_cast<double>(calls) * (rules.budget / kept);
    const int rounds = std::max(rules.least_rounds, static_cast<int>(std::min<double>(affordable, kRounds)));
    // Back to back, a single call would be no run at all.
    const std::size_t least_calls = rules.pacing == Pacing::PerCall ? 1 : 2;
    return {rounds, std::clamp(static_cast<std::size_t>(affordable / rounds), least_calls, most_calls)};
  }
}

}  // namespace

std::vector<Timing> race(const Team& team, Starter& starter, TrialData& data,
                         std::span<const Contender> contenders, const RaceRules& rules) {
  std::vector<unsigned char> other_memory(rules.evicted);
  std::vector<Lane> lanes;
  lanes.reserve(contenders.size());
  for (const Contender& contender : contenders) {
    lanes.emplace_back(team, starter, data, contender, rules, other_memory);
    if (rules.learning_calls > 0) lanes.back().run_round(rules.learning_calls);
    if (rules.warm_up) lanes.back().run_round(1);
  }
  constexpr std::size_t kExactRun = 8;
  const Heats heats = !platform::kTimesVary ? Heats{1, rules.pacing == Pacing::PerCall ? 1 : kExactRun}
                                            : fit_to_budget(team, lanes, rules);
  for (Lane& lane : lanes) lane.discard_times();
  for (int round = 0; round < heats.rounds; ++round) {
    starter.align_clocks();
    for (std::size_t turn = 0; turn < lanes.size(); ++turn) {
      lanes[(turn + round) % lanes.size()].run_round(heats.calls);
    }
  }
  std::vector<Timing> timings;
  timings.reserve(lanes.size());
  for (Lane& lane : lanes) timings.push_back(lane.finish());
  return timings;
}

}  // namespace treefold::runtime
