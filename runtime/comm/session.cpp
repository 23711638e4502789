#include "runtime/comm/session.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runtime/base/assertions.hpp"

namespace treefold::runtime {

Session::Session(MPI_Comm comm)
    : group_(comm),
      ranks_in_world_(ProcessGroup(MPI_COMM_WORLD).ranks_of(group_)),
      rank_(rank_in(comm)),
      size_(size_of(comm)),
      roots_(RootBudget::for_ranks(size_)) {}

void Session::join(std::shared_ptr<ProcessSet> process_set) {
  process_set_ = std::move(process_set);
  members_ = process_set_->ranks_of(group_);
  assert_that(std::ssize(members_) == size_, "a process set holds all of its communicator");
  plan_cache_ = process_set_->plan_cache_for(members_);
  crowded_ = process_set_->crowded();
  reported_ = (process_set_->bootstrap().prints_report || process_set_->bootstrap().drops_report) &&
              std::ranges::count(ranks_in_world_, 0) > 0;
}

void Session::connect(std::span<const int> tags, std::uint64_t id) {
  links_.emplace(process_set_->comm(), process_set_->arena(), process_set_->addresses_of(members_, tags),
                 rank_, crowded(), id);
  service_.emplace(links_->comm(), links_->addresses(), rank_);
  use(Transport::Auto);
}

Links& Session::further_lane(std::size_t lane) {
  if (lanes_.at(lane)) return *lanes_.at(lane);
  std::vector<Address> addresses = links_->addresses();
  for (Address& address : addresses) address.tag = TagLease::in_lane(address.tag, lane);
  lanes_.at(lane) =
      std::make_unique<Links>(links_->comm(), process_set_->arena(), std::move(addresses), rank_, crowded());
  if (transport_ != Transport::Auto) lanes_.at(lane)->use(transport_);
  return *lanes_.at(lane);
}

std::string Session::describe_wait(Collective collective, Rank peer) const {
  if (size_ == 2) peer = 1 - rank_;
  if (peer < 0)
    return fmt::format("for all {} ranks to start a reduction; those that print no such line are missing",
                       size_);
  return fmt::format("for {} in {} on {} ranks", group_.name_of(peer), name_of(collective), size_);
}

std::shared_ptr<const OperatorCosts> Session::declared_costs_of(MPI_Op op) {
  constexpr std::size_t kMostRemembered = 64;
  const std::uint64_t version = declarations_version();
  if (version == 0) return nullptr;
  if (std::exchange(declarations_seen_, version) != version || declared_.size() > kMostRemembered) {
    declared_.clear();
  }
  const auto [entry, is_new] = declared_.try_emplace(op);
  if (is_new) entry->second = declared_costs(op, group_);
  return entry->second;
}

void Session::replan_from(PlanCache::Sources sources) {
  plan_cache_ = std::make_shared<PlanCache>(std::move(sources), rank());
  shortcuts_.clear();
  saved_costs.clear();
  table_ = {};
}

void Session::use_plans(std::shared_ptr<const planner::PlanSet> plans) {
  PlanCache::Sources sources = plan_cache_->sources();
  sources.plans = std::move(plans);
  replan_from(std::move(sources));
}

void Session::use_plan(const planner::Plan& plan, Bytes planned_bytes) {
  auto plans = std::make_shared<planner::PlanSet>();
  plans->rules.push_back(
      {.collective = plan.collective, .ranks = plan.ranks, .plan = plan, .planned_bytes = planned_bytes});
  use_plans(std::move(plans));
}

void Session::use_profile(const planner::Profile& profile) {
  PlanCache::Sources sources = plan_cache_->sources();
  sources.machine = std::make_shared<const planner::Machine>(profile, placements());
  replan_from(std::move(sources));
}

void Session::use(Transport transport) {
  if (std::exchange(transport_, transport) != transport) links_->use(transport);
  lanes_ = {};
  has_lanes_ = !links_->are_all_in_memory() &&
               std::ranges::all_of(links_->addresses(),
                                   [](const Address& address) { return address.tag < TagLease::kWithLanes; });
  shortcuts_.clear();
}

void Session::constrain(planner::Constraints constraints) {
  PlanCache::Sources sources = plan_cache_->sources();
  sources.constraints = std::move(constraints);
  replan_from(std::move(sources));
}

void Session::trace_into(std::vector<MeasuredStep>* trace) {
  trace_ = trace;
  shortcuts_.clear();
}

}  // namespace treefold::runtime
