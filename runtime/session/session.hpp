#pragma once

#include "runtime/executor/execution.hpp"
#include "runtime/session/history.hpp"
#include "runtime/session/process_set.hpp"
#include "runtime/session/shortcuts.hpp"

namespace treefold::runtime {

// Treefold's state for one communicator. It outlives the communicator while a request needs it.
class Session : public std::enable_shared_from_this<Session> {
 public:
  // `members` are the communicator's ranks in the process set. It starts with the common tag.
  Session(ProcessGroup group, Rank rank, std::shared_ptr<ProcessSet> process_set, std::vector<Rank> members);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  [[nodiscard]] Rank rank() const { return links_.rank(); }
  [[nodiscard]] Rank size() const { return static_cast<Rank>(members_.size()); }
  [[nodiscard]] const Settings& settings() const { return process_set_->configuration().settings; }
  [[nodiscard]] const planner::Machine& machine() const { return *plan_cache_->sources().machine; }
  // What a run with no profile plans from.
  [[nodiscard]] planner::Machine unmeasured_machine() const { return process_set_->unmeasured(members_); }
  [[nodiscard]] std::vector<planner::Placement> placements() const {
    return process_set_->placements_of(members_);
  }
  [[nodiscard]] Links& links() { return links_; }
  [[nodiscard]] const Links& links() const { return links_; }
  [[nodiscard]] PlanCache& plan_cache() { return *plan_cache_; }
  [[nodiscard]] Shortcuts& shortcuts() { return shortcuts_; }

  [[nodiscard]] History& history() { return history_; }
  [[nodiscard]] bool reports() const { return process_set_->reports(); }
  [[nodiscard]] bool has_whole_job() const {
    return process_set_->has_whole_job() && size() == process_set_->size();
  }

  [[nodiscard]] bool has_common_tag() const { return !tag_; }
  // No call may use the links between these two. `tags` are by rank.
  void take_tag(TagLease own);
  void use_tags(std::span<const int> tags);

  [[nodiscard]] const std::shared_ptr<ProcessSet>& process_set() const { return process_set_; }

  [[nodiscard]] bool has_members_of(const ProcessGroup& group) const { return group_.is_identical_to(group); }
  // Leaves only what no peer can tell from a new session.
  void forget_calls();

  // "rank 3", as MPI_COMM_WORLD numbers the peer.
  [[nodiscard]] std::string name_of(Rank peer) const;

  // What the ranks declared for a user operator.
  const OperatorCosts& declared_costs_of(MPI_Op op);
  // What the plan file knows of it. Collective at the first call of each size.
  const OperatorCosts& recorded_costs_of(const Operator& op, std::size_t count, MPI_Comm comm);

  // Reductions use the links one at a time, in the order that they started.
  enum class Turn : std::uint64_t {};
  Turn take_turn() { return Turn{turns_taken_++}; }
  [[nodiscard]] bool has_come(Turn turn) const {
    return Turn{turns_ended_.load(std::memory_order_acquire)} == turn;
  }
  [[nodiscard]] bool idle() const { return has_come(Turn{turns_taken_}); }
  void end_turn() {
    turns_ended_.store(turns_ended_.load(std::memory_order_relaxed) + 1, std::memory_order_release);
  }

  // For the commands and the tests. Every rank must do the same, with no reduction in flight.
  void use_plans(std::shared_ptr<const planner::PlanSet> plans);
  void use_plan(const planner::Plan& plan, Bytes planned_bytes = 0);  // at every size
  void use_profile(const planner::Profile& profile);
  void use(Transport transport);
  void constrain(planner::Constraints constraints);

  // Blocking calls append their steps to `trace` until it is set to null.
  void trace_into(std::vector<MeasuredStep>* trace);
  [[nodiscard]] std::vector<MeasuredStep>* trace() const { return trace_; }

  // Whether every call must take the long way, where it is checked, recorded or traced.
  [[nodiscard]] bool observed() const {
    return settings().check || !settings().record.empty() || trace_ != nullptr;
  }

 private:
  void replan_from(PlanCache::Sources sources);

  std::shared_ptr<ProcessSet> process_set_;
  std::optional<TagLease> tag_;
  std::vector<Rank> members_;
  ProcessGroup group_;
  std::shared_ptr<PlanCache> plan_cache_;
  Links links_;
  std::uint64_t turns_taken_ = 0;
  std::atomic<std::uint64_t> turns_ended_{0};
  Shortcuts shortcuts_;
  History history_;
  std::vector<MeasuredStep>* trace_ = nullptr;

  std::uint64_t declarations_seen_ = 0;
  std::map<MPI_Op, OperatorCosts> declared_;
  std::map<std::pair<Bytes, std::size_t>, OperatorCosts> recorded_;
};

}  // namespace treefold::runtime
