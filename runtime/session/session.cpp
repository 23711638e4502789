#include "runtime/session/session.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "runtime/base/count_range.hpp"
#include "runtime/session/progress.hpp"

namespace treefold::runtime {
namespace {

const OperatorCosts& unknown_costs() { return immortal<OperatorCosts>(); }

}  // namespace

Session::Session(ProcessGroup group, Rank rank, std::shared_ptr<ProcessSet> process_set,
                 std::vector<Rank> members)
    : process_set_(std::move(process_set)),
      members_(std::move(members)),
      group_(std::move(group)),
      plan_cache_(process_set_->plan_cache_for(members_)),
      links_(process_set_->links_to(process_set_->addresses_of(members_, {}), rank)) {}

void Session::take_tag(TagLease own) {
  tag_.emplace(std::move(own));
  shortcuts_.clear();
}

void Session::use_tags(std::span<const int> tags) {
  links_.move_to(process_set_->addresses_of(members_, tags));
}

std::string Session::name_of(Rank peer) const {
  const std::vector<Rank> in_world = ProcessGroup(MPI_COMM_WORLD).ranks_of(group_);
  if (in_world.empty()) return fmt::format("rank {} of the communicator", peer);
  return fmt::format("rank {}", in_world[peer]);
}

const OperatorCosts& Session::declared_costs_of(MPI_Op op) {
  constexpr std::size_t kMostRemembered = 64;
  const std::uint64_t version = declarations_version();
  if (version == 0) return unknown_costs();
  if (std::exchange(declarations_seen_, version) != version || declared_.size() > kMostRemembered) {
    declared_.clear();
  }
  const auto [entry, is_new] = declared_.try_emplace(op);
  if (is_new) entry->second = declared_costs(op, group_);
  return entry->second;
}

// Ranks may run different programs, so rank 0 identifies the operator. Its handle cannot be the key, since
// one rank may reuse a handle where another does not.
const OperatorCosts& Session::recorded_costs_of(const Operator& op, std::size_t count, MPI_Comm comm) {
  const auto& plans = plan_cache_->sources().plans;
  if (!plans || plans->operators.empty()) return unknown_costs();
  const auto [entry, is_new] = recorded_.try_emplace({op.element(), CountRange::around(count).least});
  if (!is_new) return entry->second;

  const auto& known = plans->operators;
  auto index = static_cast<int>(
      std::ranges::find(known, operator_id(op.handle()), &planner::KnownOperator::id) - known.begin());
  MPI_Request request = MPI_REQUEST_NULL;
  check(PMPI_Ibcast(&index, 1, MPI_INT, 0, comm, &request));
  wait_for_all_ranks(request, comm, settings().watchdog);
  if (index < std::ssize(known)) entry->second = make_costs(std::vector(size(), known[index].cost));
  return entry->second;
}

void Session::replan_from(PlanCache::Sources sources) {
  plan_cache_ = std::make_shared<PlanCache>(std::move(sources), rank());
  shortcuts_.clear();
  forget_calls();
}

void Session::forget_calls() {
  if (!recorded_.empty() || !history_.records.empty()) shortcuts_.clear();
  recorded_.clear();
  history_ = {};
}

void Session::use_plans(std::shared_ptr<const planner::PlanSet> plans) {
  replan_from({plan_cache_->sources().machine, std::move(plans), plan_cache_->sources().constraints});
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
  links_.use(transport);
  shortcuts_.clear();
}

void Session::constrain(planner::Constraints constraints) {
  replan_from({plan_cache_->sources().machine, plan_cache_->sources().plans, std::move(constraints)});
}

void Session::trace_into(std::vector<MeasuredStep>* trace) {
  trace_ = trace;
  shortcuts_.clear();
}

}  // namespace treefold::runtime
