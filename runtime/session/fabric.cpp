#include "runtime/session/fabric.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <list>
#include <set>

#include <unistd.h>
#include "runtime/base/isolated.hpp"
#include "runtime/diagnostics/message.hpp"
#include "runtime/measure/measure.hpp"
#include "runtime/session/process.hpp"

namespace treefold::runtime {
namespace {

constexpr std::size_t kMostIdleFabrics = 4;
constexpr std::size_t kMostPlaybooks = 32;

struct Fabrics {
  MpiMutex mutex;
  std::list<std::shared_ptr<Fabric>> newest_first;
};

// Fabrics may share a private communicator, so they share the tags.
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

std::shared_ptr<Fabric> Fabric::create(MPI_Comm comm, MPI_Comm world_copy) {
  std::shared_ptr<Fabric> fabric(new Fabric(comm));
  fabric->private_comm_ = world_copy != MPI_COMM_NULL ? world_copy : fabric->own_comm_.emplace(comm).get();
  if (fabric->private_comm_ == MPI_COMM_NULL) return nullptr;
  fabric->private_ranks_ = ProcessGroup(fabric->private_comm_).ranks_of(fabric->group_);
  run_isolated([&] { fabric->set_up(comm); });
  return fabric;
}

void Fabric::keep(const std::shared_ptr<Fabric>& fabric) {
  // A rank that drops a fabric which the others keep only makes them all create another.
  std::list<std::shared_ptr<Fabric>> dropped;
  auto& fabrics = immortal<Fabrics>();
  const std::scoped_lock lock(fabrics.mutex);
  std::size_t idle = 0;
  for (auto old = fabrics.newest_first.begin(); old != fabrics.newest_first.end();) {
    const auto here = old++;
    const bool serves_all = std::ssize((*here)->site_.placements) == size_of(MPI_COMM_WORLD);
    if (here->use_count() == 1 && ++idle > kMostIdleFabrics && !serves_all) {
      dropped.splice(dropped.end(), fabrics.newest_first, here);
    }
  }
  fabrics.newest_first.push_front(fabric);
}

std::pair<std::shared_ptr<Fabric>, std::vector<Rank>> Fabric::covering(const ProcessGroup& group) {
  auto& fabrics = immortal<Fabrics>();
  const std::scoped_lock lock(fabrics.mutex);
  for (const auto& fabric : fabrics.newest_first) {
    std::vector<Rank> members = fabric->group_.ranks_of(group);
    if (!members.empty()) return {fabric, std::move(members)};
  }
  return {};
}

void Fabric::set_up(MPI_Comm comm) {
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

void Fabric::measure_profile(MPI_Comm comm) {
  const PrivateComm quiet(comm);
  if (quiet.get() == MPI_COMM_NULL) return;
  const Address address = claim_address();
  Links links = links_to(gather_all(address, comm), rank_);
  configuration_.profile = std::make_shared<planner::Profile>(measure(quiet.get(), links, site_.placements));
  release(address);
}

void Fabric::drop_files_that_do_not_fit() {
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

std::vector<planner::Placement> Fabric::placements_of(std::span<const Rank> members) const {
  std::vector<planner::Placement> placements;
  placements.reserve(members.size());
  for (const Rank member : members) placements.push_back(site_.placements[member]);
  return placements;
}

std::shared_ptr<Playbook> Fabric::playbook_for(const std::vector<Rank>& members) {
  const std::scoped_lock lock(mutex_);
  for (const auto& [known, playbook] : playbooks_) {
    if (known == members) return playbook;
  }
  std::shared_ptr<const planner::Machine> machine;
  run_isolated([&] {
    machine = std::make_shared<const planner::Machine>(
        configuration_.profile ? planner::Machine(*configuration_.profile, placements_of(members))
                               : unmeasured(members));
  });
  const auto rank = static_cast<Rank>(std::ranges::find(members, rank_) - members.begin());
  Playbook::Sources sources{std::move(machine), configuration_.plans, configuration_.settings.constraints};
  if (playbooks_.size() == kMostPlaybooks) playbooks_.pop_back();
  return playbooks_.emplace_front(members, std::make_shared<Playbook>(std::move(sources), rank)).second;
}

Address Fabric::claim_address() {
  auto& tags = immortal<Tags>();
  const std::scoped_lock lock(tags.mutex);
  if (tags.free.empty()) tags.free.push_back(++tags.highest);
  const Address address{private_rank(rank_), tags.free.back(), arena_ ? arena_->claim() : Arena::Inbox::None};
  tags.free.pop_back();
  return address;
}

void Fabric::release(Address address) {
  auto& tags = immortal<Tags>();
  const std::scoped_lock lock(tags.mutex);
  tags.free.push_back(address.tag);
  if (address.inbox != Arena::Inbox::None) arena_->release(address.inbox);
}

Links Fabric::links_to(std::vector<Address> addresses, Rank rank) const {
  return {private_comm_, arena_.get(), std::move(addresses), rank, site_.crowded};
}

}  // namespace treefold::runtime
