#include "runtime/session/process_set.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <list>
#include <numeric>
#include <set>

#include "runtime/base/isolated.hpp"
#include "runtime/base/message.hpp"
#include "runtime/measure/measure.hpp"
#include "runtime/session/admission.hpp"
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

// A barrier among some ranks, with the first at its centre.
void meet(std::span<const Address> ranks, const Address& own, MPI_Comm comm) {
  const auto tell = [&](const Address& other) {
    check(PMPI_Send(nullptr, 0, MPI_BYTE, other.rank, other.side_tag(), comm));
  };
  const auto hear = [&](const Address& other) {
    MPI_Request request = MPI_REQUEST_NULL;
    check(PMPI_Irecv(nullptr, 0, MPI_BYTE, other.rank, own.side_tag(), comm, &request));
    wait_for_all_ranks(request, comm, {});
  };
  if (own.rank != ranks.front().rank) {
    tell(ranks.front());
    return hear(ranks.front());
  }
  std::ranges::for_each(ranks.subspan(1), hear);
  std::ranges::for_each(ranks.subspan(1), tell);
}

}  // namespace

TagLease::TagLease() {
  auto& tags = immortal<Tags>();
  const std::scoped_lock lock(tags.mutex);
  if (tags.free.empty()) tags.free.push_back(++tags.highest);
  tag_ = tags.free.back();
  tags.free.pop_back();
}

TagLease::~TagLease() {
  if (tag_ == kCommonTag) return;
  auto& tags = immortal<Tags>();
  const std::scoped_lock lock(tags.mutex);
  tags.free.push_back(tag_);
}

std::shared_ptr<ProcessSet> ProcessSet::create(MPI_Comm comm, MPI_Comm world_copy, const Outcome& vote) {
  std::shared_ptr<ProcessSet> process_set(new ProcessSet(comm));
  process_set->private_comm_ =
      world_copy != MPI_COMM_NULL ? world_copy : process_set->own_comm_.emplace(comm).get();
  if (process_set->private_comm_ == MPI_COMM_NULL) return nullptr;
  process_set->private_ranks_ = ProcessGroup(process_set->private_comm_).ranks_of(process_set->group_);
  run_isolated([&] { process_set->set_up(comm, vote); });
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
    if (here->use_count() == 1 && ++idle > kMostIdleProcessSets && !(*here)->has_whole_job_) {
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

void ProcessSet::set_up(MPI_Comm comm, const Outcome& vote) {
  const Ballot& all = vote.all;
  rank_ = rank_in(comm);
  id_ = all.new_id;
  has_whole_job_ = size() == size_of(MPI_COMM_WORLD) && !joins_several_jobs(comm);
  reports_ = all.reports != 0;
  lends_common_tag_ = has_whole_job_ && all.unordered == 0 && all.disabled == 0 && !tolerates_faults();
  configuration_ = agree_on_configuration(comm, all.settings.unanimous());
  configuration_.settings.disable = all.disabled != 0 && !configuration_.settings.record.empty();
  has_progress_threads_ = configuration_.settings.progress_thread && all.lacks_threads == 0;
  site_ = vote.whereabouts.empty() ? locate(comm, whereabouts()) : site_of(vote.whereabouts, rank_);

  std::vector<Rank> members(size());
  std::iota(members.begin(), members.end(), 0);
  const std::vector<Address> addresses = addresses_of(members, vote.tags);
  if (!kSimulated && configuration_.settings.transport == Transport::Auto) attach_memory(addresses, all);
  if (configuration_.settings.profile == kMeasureAtFirstUse && size() > 1) {
    Links links = links_to(addresses, rank_);
    configuration_.profile = std::make_shared<planner::Profile>(measure(links, site_.placements));
  }
  drop_files_that_do_not_fit();
}

void ProcessSet::attach_memory(const std::vector<Address>& addresses, const Ballot& all) {
  std::vector<Address> near;
  for (Rank other = 0; other < size(); ++other) {
    if (site_.placements[other].host == site_.placements[rank_].host) near.push_back(addresses[other]);
  }
  if (near.size() == 1) return;
  std::ranges::sort(near, {}, &Address::rank);
  Arena::Members members{
      .rank = addresses[rank_].rank,
      .id = id_,
      .ranks_on_host = has_whole_job_ ? near.size() : static_cast<std::size_t>(all.ranks_on_host),
      .whole_job = has_whole_job_};
  for (const Address& address : near) members.neighbours.push_back(address.rank);
  arena_ = Arena::attach(std::move(members), [&] { meet(near, addresses[rank_], private_comm_); });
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

std::vector<Address> ProcessSet::addresses_of(std::span<const Rank> members,
                                              std::span<const int> tags) const {
  std::vector<Address> addresses(members.size());
  for (std::size_t i = 0; i < members.size(); ++i)
    addresses[i] = {private_ranks_[members[i]], tags.empty() ? kCommonTag : tags[i]};
  return addresses;
}

Links ProcessSet::links_to(std::vector<Address> addresses, Rank rank) const {
  return {private_comm_, arena_.get(), std::move(addresses), rank, site_.crowded};
}

}  // namespace treefold::runtime
