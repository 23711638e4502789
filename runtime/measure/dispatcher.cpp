#include "runtime/measure/dispatcher.hpp"

#include "planner/infer/prober.hpp"
#include "runtime/base/clock.hpp"

namespace treefold::runtime {
namespace {

// Orders are these numbers for each job. No orders dismiss a rank.
constexpr std::size_t kNumbersPerJob = 4;

void append_job(std::vector<double>& orders, const Job& job) {
  orders.insert(orders.end(), {static_cast<double>(job.kind), static_cast<double>(job.leader),
                               static_cast<double>(job.helper), static_cast<double>(job.bytes)});
}

Job job_at(std::span<const double> numbers) {
  return {static_cast<Job::Kind>(numbers[0]), static_cast<Rank>(numbers[1]), static_cast<Rank>(numbers[2]),
          static_cast<Bytes>(numbers[3])};
}

bool are_flows(std::span<const Job> jobs) { return !jobs.empty() && jobs.front().kind == Job::Kind::Flow; }

}  // namespace

void append(Readings& readings, std::span<const planner::MessageCost> costs) {
  for (const auto& [bytes, send, delay, receive] : costs) {
    readings.insert(readings.end(),
                    {static_cast<double>(bytes), send.count(), delay.count(), receive.count()});
  }
}

void append(Readings& readings, std::span<const planner::CombineCost> costs) {
  for (const auto& [bytes, time] : costs)
    readings.insert(readings.end(), {static_cast<double>(bytes), time.count()});
}

std::vector<planner::MessageCost> as_message_costs(std::span<const double> readings) {
  std::vector<planner::MessageCost> costs;
  for (auto row = readings; !row.empty(); row = row.subspan(4)) {
    costs.push_back({static_cast<Bytes>(row[0]), Seconds(row[1]), Seconds(row[2]), Seconds(row[3])});
  }
  return costs;
}

std::vector<planner::CombineCost> as_combine_costs(std::span<const double> readings) {
  std::vector<planner::CombineCost> costs;
  for (auto row = readings; !row.empty(); row = row.subspan(2))
    costs.push_back({static_cast<Bytes>(row[0]), Seconds(row[1])});
  return costs;
}

Dispatcher::Dispatcher(const Team& team, Links& links)
    : team_(team), links_(links), starter_(team), any_crowded_(team.maximum(team.crowded() ? 1 : 0) > 0) {}

std::vector<Readings> Dispatcher::run(std::span<const Job> jobs) {
  if (!any_crowded_ || are_flows(jobs)) return run_together(jobs);
  std::vector<Readings> all;
  for (const Job& job : jobs) all.push_back(run_together({&job, 1}).front());
  return all;
}

std::vector<Readings> Dispatcher::run_together(std::span<const Job> jobs) {
  Orders orders;
  for (const Job& job : jobs) {
    for (const Rank rank : {job.leader, job.helper}) {
      append_job(orders[rank], job);
      if (job.helper == job.leader) break;
    }
  }
  for (const auto& [rank, list] : orders) {
    if (rank != 0) team_.send_any_length(rank, list);
  }

  const Seconds start = are_flows(jobs) ? announce_start(orders) : Seconds();

  std::map<Rank, Readings> reports;
  for (const auto& [rank, list] : orders) {
    reports[rank] =
        rank == 0 ? carry_out(list, start) : team_.receive_any_length(rank, Team::Waiting::Napping);
  }
  std::vector<Readings> all;
  std::map<Rank, std::size_t> read;
  for (const Job& job : jobs) {
    const double* length = &reports[job.leader][read[job.leader]];
    all.emplace_back(length + 1, length + 1 + static_cast<std::size_t>(*length));
    read[job.leader] += 1 + all.back().size();
  }
  return all;
}

// Clocks drift by more in a second than a short flow takes, so they are aligned for each start.
Seconds Dispatcher::announce_start(const Orders& orders) const {
  constexpr Seconds kTimeToTellOne = std::chrono::microseconds(20);
  for (const auto& [rank, list] : orders) {
    if (rank != 0) starter_.tell_time(rank);
  }
  const double start = (clock_now() + 2 * starter_.notice() + kTimeToTellOne * orders.size()).count();
  for (const auto& [rank, list] : orders) {
    if (rank != 0) team_.send(rank, {&start, 1});
  }
  return Seconds(start);
}

Seconds Dispatcher::hear_start() {
  starter_.ask_time(0);
  double start = 0;
  team_.receive(0, {&start, 1});
  return Seconds(start) + starter_.ahead();
}

void Dispatcher::dismiss() const {
  for (Rank rank = 1; rank < team_.size(); ++rank) team_.send_any_length(rank, {});
}

void Dispatcher::serve() {
  for (;;) {
    const std::vector<double> orders = team_.receive_any_length(0, Team::Waiting::Napping);
    if (orders.empty()) return;
    const Seconds start = job_at(orders).kind == Job::Kind::Flow ? hear_start() : Seconds();
    team_.send_any_length(0, carry_out(orders, start));
  }
}

// Reports the readings of each job that this rank led, after their number.
Readings Dispatcher::carry_out(std::span<const double> orders, Seconds start) {
  Readings report;
  for (auto rest = orders; !rest.empty(); rest = rest.subspan(kNumbersPerJob)) {
    const Job job = job_at(rest);
    const Readings readings = run_own(job, start);
    if (job.leader != team_.rank()) continue;
    report.push_back(static_cast<double>(readings.size()));
    report.insert(report.end(), readings.begin(), readings.end());
  }
  return report;
}

Readings Dispatcher::run_own(const Job& job, Seconds start) {
  if (!buffer_) buffer_.emplace(planner::Prober::kLargestMessage, Scratch::Contents::Ignored);
  const bool leading = job.leader == team_.rank();
  PairExperiment pair(links_, *buffer_, leading ? job.helper : job.leader, leading);
  Readings table;
  switch (job.kind) {
    case Job::Kind::Latency: return {pair.latency().count()};
    case Job::Kind::Bandwidth: return {pair.bandwidth()};
    case Job::Kind::Flow: return {pair.flow(job.bytes, start).count()};
    case Job::Kind::StandardWork: return {time_of_standard_work().count()};
    case Job::Kind::MessageCosts: append(table, pair.message_costs()); break;
    case Job::Kind::CombineCosts: append(table, combine_costs()); break;
  }
  return table;
}

}  // namespace treefold::runtime
