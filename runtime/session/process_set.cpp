#include "runtime/session/process_set.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <list>
#include <set>

#include <unistd.h>
#include "runtime/base/isolated.hpp"
#include "runtime/base/message.hpp"
#include "runtime/measure/measure.hpp"
#include "runtime/session/process.hpp"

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

std::int64_t agree_on_id(MPI_Comm comm) {
  std::int64_t id = std::chrono::system_clock::now().time_since_epoch().count();
  static_cast<void>(getentropy(&id, sizeof id));  // the time will do without
  id = (id & INT64_MAX) | 1;
  check(PMPI_Bcast(&id, 1, MPI_INT64_T, 0, comm));
  return id;
}

}  // namespace

std::shared_ptr<ProcessSet> ProcessSet::create(MPI_Comm comm, MPI_Comm world_copy) {
  std::shared_ptr<ProcessSet> process_set(new ProcessSet(comm));
  process_set->private_comm_ =
      world_copy != MPI_COMM_NULL ? world_copy : process_set->own_comm_.emplace(comm).get();
  if (process_set->private_comm_ == MPI_COMM_NULL) return nullptr;
  process_set->private_ranks_ = ProcessGroup(process_set->private_comm_).ranks_of(process_set->group_);
  run_isolated([&] { process_set->set_up(comm); });
  return process_set;
}

void ProcessSet::keep(const std::shared_ptr<ProcessSet>& process_set) {
  // A rank that drops a process set which the others keep only makes them all create another.
  std::list<std::shared_ptr<ProcessSet>> dropped;
  auto& process_sets = immortal<ProcessSets>();
  const std::scoped_lock lock(process_sets.mutex);
  std::size_t idle = 0;
  for (auto old = process_sets.newest_first.begin(); old != process_sets.newest_first.end();) {
    const auto here = old++;
    const bool serves_all = std::ssize((*here)->site_.placements) == size_of(MPI_COMM_WORLD);
    if (here->use_count() == 1 && ++idle > kMostIdleProcessSets && !serves_all) {
      dropped.splice(dropped.end(), process_sets.newest_first, here);
    }
  }
  process_sets.newest_first.push_front(process_set);
}

std::pair<std::shared_ptr<ProcessSet>, std::vector<Rank>> ProcessSet::covering(const ProcessGroup& group) {
  auto& process_sets = immortal<ProcessSets>();
  const std::scoped_lock lock(process_sets.mutex);
  for (const auto& process_set : process_sets.newest_first) {
    std::vector<Rank> members = process_set->group_.ranks_of(group);
    if (!members.empty()) return {process_set, std::move(members)};
  }
  return {};
}

void ProcessSet::set_up(MPI_Comm comm) {
  rank_ = rank_in(comm);
  id_ = agree_on_id(comm);
  configuration_ = agree_on_configuration(comm);
  site_ = locate(comm, own_settings().host, own_binding());
  if (!kSimulated && configuration_.settings.transport == Transport::Auto) {
    std::vector<Rank> neighbours;
    for (Rank other = 0; other < std::ssize(site_.placements); ++other) {
      if (site_.placements[other].host == site_.placements[rank_].host)
        neighbours.push_back(private_rank(other));
    }
    std::ranges::sort(neighbours);
    arena_ = Arena::attach(comm, id_, std::move(neighbours), private_rank(rank_));
  }
  if (configuration_.settings.profile == kMeasureAtFirstUse && size_of(comm) > 1) measure_profile(comm);
  drop_files_that_do_not_fit();
}

void ProcessSet::measure_profile(MPI_Comm comm) {
  const PrivateComm quiet(comm);
  if (quiet.get() == MPI_COMM_NULL) return;
  const Address address = claim_address();
  Links links = links_to(gather_all(address, comm), rank_);
  configuration_.profile = std::make_shared<planner::Profile>(measure(quiet.get(), links, site_.placements));
  release(address);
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
  PlanCache::Sources sources{std::move(machine), configuration_.plans, configuration_.settings.constraints};
  if (plan_caches_.size() == kMostPlanCaches) plan_caches_.pop_back();
  return plan_caches_.emplace_front(members, std::make_shared<PlanCache>(std::move(sources), rank)).second;
}

Address ProcessSet::claim_address() {
  auto& tags = immortal<Tags>();
  const std::scoped_lock lock(tags.mutex);
  if (tags.free.empty()) tags.free.push_back(++tags.highest);
  const Address address{private_rank(rank_), tags.free.back(), arena_ ? arena_->claim() : Arena::Inbox::None};
  tags.free.pop_back();
  return address;
}

void ProcessSet::release(Address address) {
  auto& tags = immortal<Tags>();
  const std::scoped_lock lock(tags.mutex);
  tags.free.push_back(address.tag);
  if (address.inbox != Arena::Inbox::None) arena_->release(address.inbox);
}

Links ProcessSet::links_to(std::vector<Address> addresses, Rank rank) const {
  return {private_comm_, arena_.get(), std::move(addresses), rank, site_.crowded};
}

}  // namespace treefold::runtime
