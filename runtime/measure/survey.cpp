#include "runtime/measure/survey.hpp"

#include <algorithm>
#include <map>
#include <unordered_set>

#include "planner/infer/network.hpp"
#include "planner/infer/statistics.hpp"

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

  std::vector<planner::MessageCost> message_costs(HostPair pair) {
    return as_message_costs(dispatcher_.run(jobs_for(Job::Kind::MessageCosts, {&pair, 1})).front());
  }
  std::vector<double> standard_work() {
    std::vector<Job> jobs;
    for (const Rank rank : ranks_) jobs.push_back({Job::Kind::StandardWork, rank, rank});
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
    for (const Readings& readings : dispatcher_.run(jobs)) values.emplace_back(readings.front());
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
std::map<Reach, Job> pairs_within_hosts(std::span<const Placement> placements) {
  std::map<std::string_view, std::vector<Rank>> unlike_ranks;  // by host: no two placed alike
  std::map<Reach, Job> jobs;
  for (Rank rank = 0; rank < std::ssize(placements); ++rank) {
    std::vector<Rank>& others = unlike_ranks[placements[rank].host];
    bool unlike = true;
    for (const Rank other : others) {
      jobs.emplace(reach_within_host(placements[other], placements[rank]),
                   Job{Job::Kind::MessageCosts, other, rank});
      unlike = unlike && placements[other] != placements[rank];
    }
    if (unlike) others.push_back(rank);
  }
  return jobs;
}

// Returns a host of the fastest kind.
planner::HostIndex measure_slowdowns(Profile& profile, JobProber& prober) {
  std::vector<double> times = prober.standard_work();
  planner::merge_alike(times, kSimulated ? 0.01 : 0.3);
  const auto fastest = std::min_element(times.begin(), times.end());
  for (std::size_t host = 0; host < times.size() && *fastest > 0; ++host)
    profile.hosts[host].slowdown = times[host] / *fastest;
  return fastest - times.begin();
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
  for (const auto& [reach, job] : pairs_within_hosts(placements)) {
    profile.links.push_back({reach, as_message_costs(dispatcher.run({&job, 1}).front())});
  }
  if (ranks.size() > 1) {
    const HostPair reference = reference_pair(profile);
    add_network_link(profile, reference, prober.message_costs(reference));
  }
  const Rank fastest = ranks[measure_slowdowns(profile, prober)];
  const Job combine{Job::Kind::CombineCosts, fastest, fastest};
  profile.combine = as_combine_costs(dispatcher.run({&combine, 1}).front());
  return profile;
}

}  // namespace treefold::runtime
