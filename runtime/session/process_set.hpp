#pragma once

#include <deque>

#include "runtime/session/configuration.hpp"
#include "runtime/session/plan_cache.hpp"
#include "runtime/session/vote.hpp"

namespace treefold::runtime {

// A tag at which this rank takes one communicator's messages, held until this is destroyed.
class TagLease {
 public:
  TagLease();
  TagLease(TagLease&& other) noexcept : tag_(std::exchange(other.tag_, 0)) {}
  TagLease& operator=(TagLease&&) = delete;
  ~TagLease();

  [[nodiscard]] int get() const { return tag_; }

 private:
  int tag_;
};

// No lease has it. Communicators share it for blocking allreduces, which all ranks must make in one order.
inline constexpr int kCommonTag = 0;

// All that is costly to set up for a set of processes: a private communicator, shared memory, placements and
// costs. Every communicator within those processes uses the same one, so a new communicator is cheap.
class ProcessSet {
 public:
  // Collective. Its messages go over `world_copy`, or if that is null, over a communicator made now. Null on
  // every rank if MPI has no communicator left.
  static std::shared_ptr<ProcessSet> create(MPI_Comm comm, MPI_Comm world_copy, const Outcome& vote);
  // Offers it to later communicators.
  static void keep(const std::shared_ptr<ProcessSet>& process_set);

  // The newest process set here that holds all of `group`, if any, and their ranks in it.
  static std::pair<std::shared_ptr<ProcessSet>, std::vector<Rank>> covering(const ProcessGroup& group);

  // The same on all of its ranks, and never 0.
  [[nodiscard]] std::int64_t id() const { return id_; }
  [[nodiscard]] const Configuration& configuration() const { return configuration_; }
  [[nodiscard]] Rank size() const { return static_cast<Rank>(private_ranks_.size()); }
  [[nodiscard]] bool has_whole_job() const { return has_whole_job_; }
  // Whether one of its ranks prints the report.
  [[nodiscard]] bool reports() const { return reports_; }
  // Whether every rank is sure to have this one, and to make its blocking calls one at a time. A new
  // communicator then needs no vote to use the common tag.
  [[nodiscard]] bool lends_common_tag() const { return lends_common_tag_; }

  // Whether every rank runs the progress thread.
  [[nodiscard]] bool has_progress_threads() const { return has_progress_threads_; }

  [[nodiscard]] std::vector<Rank> ranks_of(const ProcessGroup& members) const {
    return group_.ranks_of(members);
  }
  [[nodiscard]] std::vector<planner::Placement> placements_of(std::span<const Rank> members) const;
  [[nodiscard]] planner::Machine unmeasured(std::span<const Rank> members) const {
    return planner::Machine::unmeasured(placements_of(members), site_.ranks_per_core);
  }
  std::shared_ptr<PlanCache> plan_cache_for(const std::vector<Rank>& members);

  // With a tag for each member; if there are none, with the common one.
  [[nodiscard]] std::vector<Address> addresses_of(std::span<const Rank> members,
                                                  std::span<const int> tags) const;
  [[nodiscard]] Links links_to(std::vector<Address> addresses, Rank rank) const;

 private:
  explicit ProcessSet(MPI_Comm comm) : group_(comm) {}

  void set_up(MPI_Comm comm, const Outcome& vote);
  void attach_memory(const std::vector<Address>& addresses, const Ballot& all);
  void drop_files_that_do_not_fit();

  std::optional<PrivateComm> own_comm_;
  MPI_Comm private_comm_ = MPI_COMM_NULL;
  std::vector<Rank> private_ranks_;
  ProcessGroup group_;
  std::int64_t id_ = 0;
  Rank rank_ = 0;
  bool has_whole_job_ = false;
  bool reports_ = false;
  bool lends_common_tag_ = false;
  bool has_progress_threads_ = false;
  Configuration configuration_;
  Site site_;
  std::unique_ptr<Arena> arena_;

  MpiMutex mutex_;
  std::deque<std::pair<std::vector<Rank>, std::shared_ptr<PlanCache>>> plan_caches_;  // newest first
};

}  // namespace treefold::runtime
