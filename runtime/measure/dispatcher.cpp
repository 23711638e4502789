#include "runtime/measure/dispatcher.hpp"

#include "planner/infer/prober.hpp"
#include "runtime/platform/clock.hpp"
#include "runtime/transport/backoff.hpp"

namespace treefold::runtime {
namespace {

constexpr std::size_t kLongestReading = 32;

bool are_flows(std::span<const Job> jobs) { return !jobs.empty() && jobs.front().kind == Job::Kind::Flow; }

}  // namespace

void append(Readings& readings, std::span<const planner::MessageCost> costs) {
  for (const auto& [bytes, send, delay, receive, crossings, load] : costs) {
    readings.insert(readings.end(), {static_cast<double>(bytes), send.count(), delay.count(), receive.count(),
                                     crossings, load});
  }
}

void append(Readings& readings, std::span<const planner::CombineCost> costs) {
  for (const auto& [bytes, time] : costs)
    readings.insert(readings.end(), {static_cast<double>(bytes), time.count()});
}

std::vector<planner::MessageCost> as_message_costs(std::span<const double> readings) {
  std::vector<planner::MessageCost> costs;
  for (auto row = readings; !row.empty(); row = row.subspan(6)) {
    costs.push_back(
        {static_cast<Bytes>(row[0]), Seconds(row[1]), Seconds(row[2]), Seconds(row[3]), row[4], row[5]});
  }
  return costs;
}

std::vector<planner::CombineCost> as_combine_costs(std::span<const double> readings) {
  std::vector<planner::CombineCost> costs;
  for (auto row = readings; !row.empty(); row = row.subspan(2))
    costs.push_back({static_cast<Bytes>(row[0]), Seconds(row[1])});
  return costs;
}

Dispatcher::Dispatcher(const Team& team, Links& links, Seconds deadline)
    : team_(team),
      links_(links),
      deadline_(deadline),
      starter_(team),
      any_crowded_(team.maximum(team.crowded() ? 1 : 0) > 0) {}

// No numbers dismiss a rank.
std::vector<double> Dispatcher::pack(const Orders& orders) {
  std::vector<double> numbers{orders.exact ? 1.0 : 0, orders.aligns_clock ? 1.0 : 0};
  for (const auto& [kind, leader, helper, bytes] : orders.jobs) {
    numbers.insert(numbers.end(), {static_cast<double>(kind), static_cast<double>(leader),
                                   static_cast<double>(helper), static_cast<double>(bytes)});
  }
  return numbers;
}

Dispatcher::Orders Dispatcher::unpack(std::span<const double> numbers) {
  Orders orders{numbers[0] != 0, numbers[1] != 0};
  for (auto row = numbers.subspan(2); !row.empty(); row = row.subspan(4)) {
    orders.jobs.push_back({static_cast<Job::Kind>(row[0]), static_cast<Rank>(row[1]),
                           static_cast<Rank>(row[2]), static_cast<Bytes>(row[3])});
  }
  return orders;
}

std::vector<Readings> Dispatcher::run(std::span<const Job> jobs, bool exact) {
  if (!any_crowded_ || are_flows(jobs)) return run_together(jobs, exact);
  std::vector<Readings> all;
  for (const Job& job : jobs) all.push_back(run_together({&job, 1}, exact).front());
  return all;
}

std::vector<Readings> Dispatcher::run_together(std::span<const Job> jobs, bool exact) {
  if (clock_now() > deadline_) throw std::runtime_error("out of time");
  // Clocks drift by some millionths, so in this time by a small part of a latency.
  const Seconds stale = clock_now() - 200 * starter_.notice();
  std::map<Rank, Orders> orders;
  for (const Job& job : jobs) {
    orders[job.leader].jobs.push_back(job);
    if (job.helper != job.leader) orders[job.helper].jobs.push_back(job);
  }
  const Seconds ordered = clock_now();
  for (auto& [rank, own] : orders) {
    own.exact = exact;
    own.aligns_clock = are_flows(jobs) && (!aligned_at_.contains(rank) || aligned_at_[rank] < stale);
    if (own.aligns_clock) aligned_at_[rank] = clock_now();
    if (rank != 0) team_.send_any_length(rank, pack(own));
  }

  std::map<Rank, Readings> reports;
  if (orders.contains(0)) meet_new_peers(orders[0]);
  const Seconds start = are_flows(jobs) ? announce_start(orders, ordered) : Seconds();
  if (orders.contains(0)) reports[0] = are_flows(jobs) ? run_flows(orders[0], start) : carry_out(orders[0]);
  std::vector<MPI_Request> requests;
  for (const auto& [rank, own] : orders) {
    if (rank == 0) continue;
    reports[rank].resize(kLongestReading * own.jobs.size());
    requests.push_back(team_.post(rank, reports[rank]));
  }
  for (MPI_Request& request : requests) team_.wait(request, Team::Waiting::Napping);
  std::vector<Readings> all;
  std::map<Rank, std::size_t> read;
  for (const Job& job : jobs) {
    const double* length = &reports[job.leader][read[job.leader]];
    all.emplace_back(length + 1, length + 1 + static_cast<std::size_t>(*length));
    read[job.leader] += 1 + all.back().size();
  }
  return all;
}

// A flow must not be the one to open its connection.
void Dispatcher::meet_new_peers(const Orders& orders) {
  for (const Job& job : orders.jobs) {
    if (job.kind == Job::Kind::Flow && met_.insert(job.leader + job.helper - team_.rank()).second)
      pair_for(job, orders.exact).meet();
  }
}

Seconds Dispatcher::announce_start(const std::map<Rank, Orders>& orders, Seconds ordered) const {
  constexpr Seconds kTimeToTellOne = std::chrono::microseconds(20);
  std::vector<MPI_Request> ready;
  for (const auto& [rank, own] : orders) {
    if (rank != 0) ready.push_back(team_.post(rank, {}));
  }
  for (MPI_Request& request : ready) team_.wait(request);
  // Every rank has answered its orders by now, so one more message takes less than that did.
  const Seconds notice = std::min(starter_.notice(), clock_now() - ordered);
  for (const auto& [rank, own] : orders) {
    if (rank != 0 && own.aligns_clock) starter_.tell_time(rank);
  }
  const double start = (clock_now() + notice + kTimeToTellOne * orders.size()).count();
  for (const auto& [rank, own] : orders) {
    if (rank != 0) team_.send(rank, {&start, 1});
  }
  return Seconds(start);
}

Seconds Dispatcher::hear_start(const Orders& orders) {
  double start = 0;
  team_.send(0, {});  // ready
  if (orders.aligns_clock) starter_.ask_time(0);
  team_.receive(0, {&start, 1});
  return Seconds(start) + starter_.ahead();
}

void Dispatcher::dismiss() const {
  for (Rank rank = 1; rank < team_.size(); ++rank) team_.send_any_length(rank, {});
}

void Dispatcher::serve() {
  for (;;) {
    const std::vector<double> numbers = team_.receive_any_length(0, Team::Waiting::Napping);
    if (numbers.empty()) return;
    const Orders orders = unpack(numbers);
    meet_new_peers(orders);
    team_.send(0, are_flows(orders.jobs) ? run_flows(orders, hear_start(orders)) : carry_out(orders));
  }
}

PairExperiment Dispatcher::pair_for(const Job& job, bool exact) {
  if (!buffer_) buffer_.emplace(planner::Prober::kLargestMessage, Scratch::Contents::Ignored);
  return {links_, *buffer_, job.leader + job.helper - team_.rank(), job.leader == team_.rank(), exact};
}

// The leader of a flow receives it, and reports how long after the start it was whole.
Readings Dispatcher::run_flows(const Orders& orders, Seconds start) {
  if (!landing_) landing_.emplace(planner::Prober::kLargestMessage, Scratch::Contents::Ignored);
  std::vector<Transfer> transfers(orders.jobs.size());
  const auto each = [&](bool leading, auto action) {
    for (std::size_t i = 0; i < transfers.size(); ++i) {
      if ((orders.jobs[i].leader == team_.rank()) == leading) action(orders.jobs[i], transfers[i]);
    }
  };
  Bytes taken = 0;
  each(true, [&](const Job& job, Transfer& transfer) {
    links_.post(transfer, job.helper, landing_->first(taken += job.bytes).last(job.bytes));
  });
  wait_until(start, links_.crowded());
  each(false, [&](const Job& job, Transfer& transfer) {
    links_.start_send(transfer, job.leader, buffer_->first(job.bytes));
  });
  const auto await = [&](auto done) {
    for (Backoff backoff(links_.crowded()); !done(); backoff.pause()) links_.push_sends();
  };
  Readings report;
  each(true, [&](const Job& /*job*/, Transfer& transfer) {
    await([&] { return links_.received(transfer, kWaitingInLoops); });
    report.insert(report.end(), {1, (clock_now() - start).count()});
  });
  each(false, [&](const Job& /*job*/, Transfer& transfer) {
    await([&] { return Links::sent(transfer, kWaitingInLoops); });
  });
  return report;
}

// Reports the readings of each job that this rank led, after their number.
Readings Dispatcher::carry_out(const Orders& orders) {
  Readings report;
  for (const Job& job : orders.jobs) {
    Readings readings;
    switch (job.kind) {
      case Job::Kind::Latency: readings = {pair_for(job, orders.exact).latency().count()}; break;
      case Job::Kind::Bandwidth: readings = {pair_for(job, orders.exact).bandwidth()}; break;
      case Job::Kind::StandardWork: readings = {time_of_standard_work().count()}; break;
      case Job::Kind::CombineCosts: append(readings, combine_costs()); break;
      case Job::Kind::Streaming: readings = {streaming_rate()}; break;
      case Job::Kind::Flow: break;
      case Job::Kind::Message: {
        const auto [cost, holds_sender] = pair_for(job, orders.exact).message(job.bytes);
        readings = {holds_sender ? 1.0 : 0};
        append(readings, {&cost, 1});
      }
    }
    if (job.leader != team_.rank()) continue;
    report.push_back(static_cast<double>(readings.size()));
    report.insert(report.end(), readings.begin(), readings.end());
  }
  return report;
}

}  // namespace treefold::runtime
