#include "runtime/measure/survey.hpp"

#include <algorithm>
#include <map>
#include <unordered_set>

#include "planner/infer/network.hpp"
#include "planner/infer/slowdowns.hpp"

namespace treefold::runtime {
namespace {

using planner::HostPair;
using planner::Placement;
using planner::Profile;
using planner::Reach;

// Probes between hosts, each through its first rank.
class JobProber final : public planner::Prober {
 public:
  JobProber(Dispatcher& dispatcher, std::span<const Rank> ranks) : dispatcher_(dispatcher), ranks_(ranks) {}

  std::vector<Seconds> latencies(std::span<const HostPair> pairs) override {
    return run<Seconds>(jobs_for(Job::Kind::Latency, pairs));
  }
  std::vector<double> bandwidths(std::span<const HostPair> pairs) override {
    return run<double>(jobs_for(Job::Kind::Bandwidth, pairs));
  }
  std::vector<Seconds> flood(std::span<const planner::Flow> flows) override {
    std::vector<Job> jobs;
    for (const auto& [ends, bytes] : flows)
      jobs.push_back({Job::Kind::Flow, ranks_[ends.to], ranks_[ends.from], bytes});
    return run<Seconds>(jobs);
  }

  planner::MessageReading message(HostPair pair, Bytes bytes) override {
    const Job job{Job::Kind::Message, ranks_[pair.from], ranks_[pair.to], bytes};
    const Readings readings = dispatcher_.run({&job, 1}, exact).front();
    return {as_message_costs(std::span(readings).subspan(1)).front(), readings.front() != 0};
  }

  std::vector<double> standard_work(std::span<const planner::HostIndex> hosts) {
    std::vector<Job> jobs;
    for (const planner::HostIndex host : hosts)
      jobs.push_back({Job::Kind::StandardWork, ranks_[host], ranks_[host]});
    return run<double>(jobs);
  }

 private:
  [[nodiscard]] std::vector<Job> jobs_for(Job::Kind kind, std::span<const HostPair> pairs) const {
    std::vector<Job> jobs;
    for (const auto [from, to] : pairs) jobs.push_back({kind, ranks_[from], ranks_[to]});
    return jobs;
  }

  template <class Value>
  std::vector<Value> run(const std::vector<Job>& jobs) {
    std::vector<Value> values;
    for (const Readings& readings : dispatcher_.run(jobs, exact)) values.emplace_back(readings.front());
    return values;
  }

  Dispatcher& dispatcher_;
  std::span<const Rank> ranks_;
};

Reach reach_within_host(const Placement& a, const Placement& b) {
  if (a.cache >= 0 && a.cache == b.cache) return Reach::Cache;
  if (a.numa >= 0 && a.numa == b.numa) return Reach::Numa;
  return a.package >= 0 && a.package == b.package ? Reach::Package : Reach::Host;
}

// One pair of ranks for each class of link within a host.
std::map<Reach, std::array<Rank, 2>> pairs_within_hosts(std::span<const Placement> placements) {
  std::map<std::string_view, std::vector<Rank>> unlike_ranks;  // by host: no two placed alike
  std::map<Reach, std::array<Rank, 2>> pairs;
  for (Rank rank = 0; rank < std::ssize(placements); ++rank) {
    std::vector<Rank>& others = unlike_ranks[placements[rank].host];
    bool unlike = true;
    for (const Rank other : others) {
      pairs.emplace(reach_within_host(placements[other], placements[rank]), std::array{other, rank});
      unlike = unlike && placements[other] != placements[rank];
    }
    if (unlike) others.push_back(rank);
  }
  return pairs;
}

// All ranks of the fullest host at once. It is 0 where they cannot run at once.
double memory_bandwidth(Dispatcher& dispatcher, std::span<const Placement> placements) {
  std::map<std::string_view, std::vector<Job>> jobs;
  for (Rank rank = 0; rank < std::ssize(placements); ++rank)
    jobs[placements[rank].host].push_back({Job::Kind::Streaming, rank, rank});
  const std::vector<Job>& all =
      std::ranges::max_element(jobs, {}, [](const auto& host) { return host.second.size(); })->second;
  if (!platform::kTimesVary || all.size() == 1 || !dispatcher.runs_side_by_side()) return 0;
  double total = 0;
  for (const Readings& readings : dispatcher.run(all, false)) total += readings.front();
  return total;
}

}  // namespace

std::vector<Rank> first_rank_of_each_host(std::span<const Placement> placements) {
  std::unordered_set<std::string_view> seen;
  std::vector<Rank> ranks;
  for (Rank rank = 0; rank < std::ssize(placements); ++rank) {
    if (seen.insert(placements[rank].host).second) ranks.push_back(rank);
  }
  return ranks;
}

Profile survey(Dispatcher& dispatcher, std::span<const Placement> placements) {
  const std::vector<Rank> ranks = first_rank_of_each_host(placements);
  JobProber prober(dispatcher, ranks);
  Profile profile =
      ranks.size() > 1 ? infer_network(ranks.size(), prober) : Profile{.groups = {{}}, .hosts = {{}}};
  for (const auto& [reach, pair] : pairs_within_hosts(placements)) {
    JobProber within(dispatcher, pair);
    profile.links.push_back({reach, costs_within_host({0, 1}, within)});
  }
  std::ranges::sort(profile.links, {}, &planner::LinkClass::reach);
  const std::vector<double> slowdowns =
      planner::slowdowns(ranks.size(), [&](auto hosts) { return prober.standard_work(hosts); });
  for (std::size_t host = 0; host < ranks.size(); ++host) profile.hosts[host].slowdown = slowdowns[host];
  const Rank fastest = ranks[std::ranges::min_element(slowdowns) - slowdowns.begin()];
  const Job combine{Job::Kind::CombineCosts, fastest, fastest};
  profile.combine = as_combine_costs(dispatcher.run({&combine, 1}, false).front());
  profile.memory_bandwidth = memory_bandwidth(dispatcher, placements);
  return profile;
}

}  // namespace treefold::runtime
