#pragma once

#include "runtime/comm/process_set.hpp"
#include "runtime/comm/progress.hpp"
#include "runtime/executor/execution.hpp"
#include "runtime/select/shortcuts.hpp"

namespace treefold::runtime {

// Treefold's state for one communicator. It outlives the communicator while a request needs it.
//
// It is filled in by an agreement, which may be the first task of its queue. Until that has ended, the
// thread that starts requests may use only what was known before: the group, and the process set if join()
// came first.
class Session : public std::enable_shared_from_this<Session> {
 public:
  explicit Session(MPI_Comm comm);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  // The two steps of an agreement. `tags` are by rank, and `id` is no other communicator's.
  void join(std::shared_ptr<ProcessSet> process_set);
  void connect(std::span<const int> tags, std::uint64_t id);
  [[nodiscard]] int own_tag() const { return tag_.get(); }
  // Why the ranks agreed not to plan, if they did.
  std::optional<Reason> refusal;

  [[nodiscard]] Rank rank() const { return rank_; }
  [[nodiscard]] Rank size() const { return size_; }
  [[nodiscard]] const ProcessGroup& group() const { return group_; }
  // Empty if some members are of other jobs.
  [[nodiscard]] const std::vector<Rank>& ranks_in_world() const { return ranks_in_world_; }
  [[nodiscard]] bool joins_several_jobs() const { return ranks_in_world_.empty(); }
  [[nodiscard]] TaskQueue& queue() { return queue_; }
  // Until the ranks know, they take care not to hog a core.
  [[nodiscard]] bool crowded() const { return crowded_.load(std::memory_order_relaxed); }
  // The rest of "rank R has waited T ...".
  [[nodiscard]] std::string describe_wait(Collective collective, Rank peer) const;
  // For each non-blocking call on elements, as it starts.
  std::size_t next_lane() { return requests_++ % TaskQueue::kLanes; }
  // What the ranks declared for a user operator, or null.
  std::shared_ptr<const OperatorCosts> declared_costs_of(MPI_Op op);

  // After join().
  [[nodiscard]] const std::shared_ptr<ProcessSet>& process_set() const { return process_set_; }
  [[nodiscard]] const Settings& settings() const { return process_set_->configuration().settings; }
  // Whether it has the rank that makes the job's report.
  [[nodiscard]] bool is_reported() const { return reported_; }
  [[nodiscard]] PlanCache& plan_cache() { return *plan_cache_; }
  [[nodiscard]] const planner::Machine& machine() const { return *plan_cache_->sources().machine; }
  // What a run with no profile plans from.
  [[nodiscard]] planner::Machine unmeasured_machine() const { return process_set_->unmeasured(members_); }
  [[nodiscard]] std::vector<planner::Placement> placements() const {
    return process_set_->placements_of(members_);
  }
  [[nodiscard]] bool has_whole_job() const {
    return process_set_->has_whole_job() && size() == process_set_->size();
  }

  // After connect(), for the call whose turn it is.
  [[nodiscard]] Links& links() { return *links_; }
  // Requests take the lanes in turn, so that several can wait for a network at once. Where all ranks share
  // memory there is nothing to wait for, and all lanes are one.
  [[nodiscard]] bool has_lanes() const { return has_lanes_; }
  [[nodiscard]] Links& links(std::size_t lane) {
    return lane == 0 || !has_lanes_ ? *links_ : further_lane(lane);
  }
  [[nodiscard]] const Service& service() const { return *service_; }
  [[nodiscard]] Shortcuts& shortcuts() { return shortcuts_; }
  [[nodiscard]] Table& table() { return table_; }
  [[nodiscard]] RootBudget& roots() { return roots_; }
  [[nodiscard]] bool may_block() const {
    return !platform::kPollsAreCheap || (links_->may_block() && settings().watchdog == Seconds{});
  }
  // What a plan file knows of the user operators that were called, by element and count. Null if nothing.
  std::map<std::pair<Bytes, std::size_t>, std::shared_ptr<const OperatorCosts>> saved_costs;

  // For the commands and the tests. Every rank must do the same, with no reduction in flight.
  void use_plans(std::shared_ptr<const planner::PlanSet> plans);
  void use_plan(const planner::Plan& plan, Bytes planned_bytes = 0);  // at every size
  void use_profile(const planner::Profile& profile);
  void use(Transport transport);
  void constrain(planner::Constraints constraints);
  // Calls append their steps to `trace` until it is set to null.
  void trace_into(std::vector<MeasuredStep>* trace);
  [[nodiscard]] std::vector<MeasuredStep>* trace() const { return trace_; }
  // Whether every call must take the long way, where it is checked, recorded or traced.
  [[nodiscard]] bool observed() const {
    return settings().check || !settings().record.empty() || trace_ != nullptr;
  }

 private:
  void replan_from(PlanCache::Sources sources);
  Links& further_lane(std::size_t lane);

  ProcessGroup group_;
  std::vector<Rank> ranks_in_world_;
  Rank rank_;
  Rank size_;
  std::atomic<bool> crowded_{true};
  bool reported_ = false;
  TaskQueue queue_;
  std::shared_ptr<ProcessSet> process_set_;
  TagLease tag_;
  std::vector<Rank> members_;  // in the process set
  std::shared_ptr<PlanCache> plan_cache_;
  std::optional<Links> links_;
  Transport transport_ = Transport::Auto;
  bool has_lanes_ = false;
  std::size_t requests_ = 0;
  std::array<std::unique_ptr<Links>, TaskQueue::kLanes> lanes_;  // made at their first use
  std::optional<Service> service_;
  Shortcuts shortcuts_;
  Table table_;
  RootBudget roots_;
  std::vector<MeasuredStep>* trace_ = nullptr;
  std::uint64_t declarations_seen_ = 0;
  std::map<MPI_Op, std::shared_ptr<const OperatorCosts>> declared_;
};

}  // namespace treefold::runtime
