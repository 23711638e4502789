#include "runtime/comm/process_set.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <list>
#include <numeric>
#include <set>

#include "runtime/measure/measure.hpp"
#include "runtime/observe/journal.hpp"
#include "runtime/observe/report.hpp"
#include "runtime/platform/isolated.hpp"
#include "runtime/platform/launcher.hpp"
#include "runtime/platform/message.hpp"
#include "runtime/settings/process.hpp"

namespace treefold::runtime {
namespace {

constexpr std::size_t kMostIdleProcessSets = 4;
constexpr std::size_t kMostPlanCaches = 32;

struct ProcessSets {
  MpiMutex mutex;
  std::list<std::shared_ptr<ProcessSet>> newest_first;
};

// Process sets may share a private communicator, so they share the tags.
struct Tags {
  MpiMutex mutex;
  std::vector<int> free;
  int highest = 0;
};

}  // namespace

TagLease::TagLease() {
  auto& tags = immortal<Tags>();
  const std::scoped_lock lock(tags.mutex);
  if (tags.highest + 1 == kWithLanes) tags.highest = in_lane(0, TaskQueue::kLanes);
  if (tags.free.empty()) tags.free.push_back(++tags.highest);
  tag_ = tags.free.back();
  tags.free.pop_back();
}

TagLease::~TagLease() {
  auto& tags = immortal<Tags>();
  const std::scoped_lock lock(tags.mutex);
  tags.free.push_back(tag_);
}

ProcessSet::ProcessSet(ProcessGroup members, MPI_Comm comm, std::shared_ptr<const PrivateComm> owner,
                       const Bootstrap& all)
    : group_(std::move(members)),
      comm_(comm),
      owner_(std::move(owner)),
      private_ranks_(ProcessGroup(comm).ranks_of(group_)),
      all_(all),
      has_whole_job_(size() == size_of(MPI_COMM_WORLD) &&
                     !ProcessGroup(MPI_COMM_WORLD).ranks_of(group_).empty()) {}

void ProcessSet::keep(const std::shared_ptr<ProcessSet>& process_set) {
  // A rank that drops a process set which the others keep only makes them all create another.
  std::list<std::shared_ptr<ProcessSet>> dropped;
  auto& process_sets = immortal<ProcessSets>();
  const std::scoped_lock lock(process_sets.mutex);
  std::size_t idle = 0;
  for (auto old = process_sets.newest_first.begin(); old != process_sets.newest_first.end();) {
    const auto here = old++;
    if (here->use_count() == 1 && ++idle > kMostIdleProcessSets && !(*here)->has_whole_job_) {
      dropped.splice(dropped.end(), process_sets.newest_first, here);
    }
  }
  process_sets.newest_first.push_front(process_set);
}

std::shared_ptr<ProcessSet> ProcessSet::covering(const ProcessGroup& group) {
  auto& process_sets = immortal<ProcessSets>();
  std::unique_lock lock(process_sets.mutex);
  const std::list<std::shared_ptr<ProcessSet>> kept = process_sets.newest_first;
  lock.unlock();
  const auto found =
      std::ranges::find_if(kept, [&](const auto& one) { return !one->ranks_of(group).empty(); });
  return found != kept.end() ? *found : nullptr;
}

Async<> ProcessSet::set_up(Rank rank, std::span<const int> tags, bool may_wait) {
  rank_ = rank;
  std::vector<Rank> members(size());
  std::iota(members.begin(), members.end(), 0);
  const std::vector<Address> addresses = addresses_of(members, tags);
  const Service service(comm_, addresses, rank_);
  configuration_ = co_await agree_on_configuration(service, all_.settings.unanimous());
  Settings& settings = configuration_.settings;
  settings.disable = all_.disabled && !settings.record.empty();

  // Loading hwloc's topology takes milliseconds, and tells two ranks nothing that a plan would use.
  Binding binding;
  if (ranks_launched_here().value_or(size_of(MPI_COMM_WORLD)) > 2)
    run_isolated([&] { binding = own_binding(); });
  site_ = co_await locate(service, own_settings().host, binding);
  const std::vector<Address> neighbours = neighbours_among(addresses);
  if (within_host() == planner::WithinHost::SharedMemory && neighbours.size() > 1)
    arena_ = co_await Arena::attach(comm_, neighbours, addresses[rank_].rank);

  run_isolated([&] {
    if (settings.profile == kMeasureAtFirstUse && size() > 1 && may_wait) {
      Links links(comm_, arena_.get(), addresses_of(members, tags), rank_, site_.crowded);
      configuration_.profile = std::make_shared<planner::Profile>(measure(links, site_.placements));
    }
    drop_files_that_do_not_fit();
    if (!settings.record.empty()) open_journal(settings.record, has_whole_job_);
  });
}

std::vector<Address> ProcessSet::neighbours_among(const std::vector<Address>& addresses) const {
  std::vector<Address> near;
  for (Rank other = 0; other < size(); ++other) {
    if (site_.placements[other].host == site_.placements[rank_].host) near.push_back(addresses[other]);
  }
  std::ranges::sort(near, {}, &Address::rank);
  return near;
}

// The slowest that any rank has.
planner::NetworkClass ProcessSet::network() const {
  return configuration_.settings.network.value_or(
      static_cast<planner::NetworkClass>(std::countr_zero(all_.networks)));
}

void ProcessSet::drop_files_that_do_not_fit() {
  const Settings& settings = configuration_.settings;
  try {
    if (configuration_.profile)
      static_cast<void>(planner::Machine(*configuration_.profile, site_.placements));
  } catch (const planner::InputError& error) {
    if (rank_ == 0)
      say_once(fmt::format("ignoring TREEFOLD_PROFILE: {}: {}", settings.profile, error.what()));
    configuration_.profile = nullptr;
  }

  // The plans stay, since a smaller communicator may fit them.
  const auto ranks = static_cast<Rank>(site_.placements.size());
  if (!configuration_.plans || rank_ != 0 || ranks != size_of(MPI_COMM_WORLD)) return;
  std::set<Rank> sizes;
  for (const planner::PlanRule& rule : configuration_.plans->rules) sizes.insert(rule.ranks);
  if (sizes.empty() || sizes.contains(ranks)) return;
  say_once(
      fmt::format("TREEFOLD_PLAN: {} has plans for {} ranks and none for the job's {}, which plan afresh",
                  settings.plan, fmt::join(sizes, " or "), ranks));
}

std::vector<planner::Placement> ProcessSet::placements_of(std::span<const Rank> members) const {
  std::vector<planner::Placement> placements;
  placements.reserve(members.size());
  for (const Rank member : members) placements.push_back(site_.placements[member]);
  return placements;
}

std::shared_ptr<PlanCache> ProcessSet::plan_cache_for(const std::vector<Rank>& members) {
  const std::scoped_lock lock(mutex_);
  for (const auto& [known, plan_cache] : plan_caches_) {
    if (known == members) return plan_cache;
  }
  std::shared_ptr<const planner::Machine> machine;
  run_isolated([&] {
    machine = std::make_shared<const planner::Machine>(
        configuration_.profile ? planner::Machine(*configuration_.profile, placements_of(members))
                               : unmeasured(members));
  });
  const auto rank = static_cast<Rank>(std::ranges::find(members, rank_) - members.begin());
  const bool offload = !machine->one_host() && configuration_.settings.offload.value_or(!all_.lacks_offload);
  note_hosts(machine->hosts(), !machine->one_host() && !machine->measured());
  PlanCache::Sources sources{std::move(machine), configuration_.plans, configuration_.settings.constraints,
                             offload, configuration_.settings.reproducible == Reproducible::Anywhere};
  if (plan_caches_.size() == kMostPlanCaches) plan_caches_.pop_back();
  return plan_caches_.emplace_front(members, std::make_shared<PlanCache>(std::move(sources), rank)).second;
}

std::vector<Address> ProcessSet::addresses_of(std::span<const Rank> members,
                                              std::span<const int> tags) const {
  std::vector<Address> addresses(members.size());
  const auto eager =
      all_.eager_limits.unanimous() && !site_.placements.empty() ? mpi_traits().eager : EagerLimits{};
  for (std::size_t i = 0; i < members.size(); ++i) {
    const bool is_near = eager.in_host != eager.between_hosts &&
                         site_.placements[members[i]].host == site_.placements[rank_].host;
    addresses[i] = {private_ranks_[members[i]], tags[i], is_near ? eager.in_host : eager.between_hosts};
  }
  return addresses;
}

}  // namespace treefold::runtime
