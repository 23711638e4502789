#pragma once

#include <deque>

#include "runtime/comm/configuration.hpp"
#include "runtime/comm/progress.hpp"
#include "runtime/measure/locate.hpp"
#include "runtime/mpi/bootstrap.hpp"
#include "runtime/select/plan_cache.hpp"
#include "runtime/transport/links.hpp"

namespace treefold::runtime {

// A tag at which this rank takes one communicator's messages, held until this is destroyed.
class TagLease {
 public:
  TagLease();
  TagLease(const TagLease&) = delete;
  TagLease& operator=(const TagLease&) = delete;
  ~TagLease();

  [[nodiscard]] int get() const { return tag_; }

  // Each of the lowest tags stands for one in every further lane too. No lease has those.
  static constexpr int kWithLanes = 512;
  static int in_lane(int tag, std::size_t lane) { return tag + kWithLanes * static_cast<int>(lane); }

 private:
  int tag_;
};

// All that is costly to set up for a set of processes: a private communicator, shared memory, placements and
// costs. Every communicator within those processes uses the same one, so a new communicator is cheap.
class ProcessSet {
 public:
  // `comm` holds all of `members`, and perhaps more. `owner` keeps it alive, unless it lasts anyway.
  ProcessSet(ProcessGroup members, MPI_Comm comm, std::shared_ptr<const PrivateComm> owner,
             const Bootstrap& all);
  // Collective. `tags` are by rank.
  Async<> set_up(Rank rank, std::span<const int> tags, bool may_wait);

  // Offers it to later communicators.
  static void keep(const std::shared_ptr<ProcessSet>& process_set);
  // The newest of those that holds all of `group`, or null.
  static std::shared_ptr<ProcessSet> covering(const ProcessGroup& group);

  // The same on all of its ranks, and never 0.
  [[nodiscard]] std::uint64_t id() const { return all_.new_id; }
  // What its ranks said when they made it.
  [[nodiscard]] const Bootstrap& bootstrap() const { return all_; }
  [[nodiscard]] const Configuration& configuration() const { return configuration_; }
  [[nodiscard]] Rank size() const { return static_cast<Rank>(private_ranks_.size()); }
  [[nodiscard]] bool has_whole_job() const { return has_whole_job_; }
  [[nodiscard]] bool crowded() const { return site_.crowded; }
  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  // Whether a request advances while its rank is in some other MPI call.
  [[nodiscard]] bool advances_unaided() const {
    return mpi_traits().has_progress_hook() || !platform::kRanksAreProcesses ||
           (configuration_.settings.progress_thread && !all_.lacks_threads);
  }
  [[nodiscard]] Arena* arena() const { return arena_.get(); }
  [[nodiscard]] planner::NetworkClass network() const;
  [[nodiscard]] planner::WithinHost within_host() const {
    const bool shares = platform::kRanksAreProcesses && configuration_.settings.transport == Transport::Auto;
    return shares ? planner::WithinHost::SharedMemory : planner::WithinHost::Mpi;
  }
  [[nodiscard]] planner::Profile builtin_profile(std::span<const planner::Placement> placements) const {
    return planner::builtin_profile(placements, network(), within_host());
  }

  // Empty unless it holds them all.
  [[nodiscard]] std::vector<Rank> ranks_of(const ProcessGroup& members) const {
    return group_.ranks_of(members);
  }
  [[nodiscard]] std::vector<planner::Placement> placements_of(std::span<const Rank> members) const;
  [[nodiscard]] planner::Machine unmeasured(std::span<const Rank> members) const {
    return planner::Machine::unmeasured(placements_of(members), network(), within_host());
  }
  std::shared_ptr<PlanCache> plan_cache_for(const std::vector<Rank>& members);
  // With a tag for each member.
  [[nodiscard]] std::vector<Address> addresses_of(std::span<const Rank> members,
                                                  std::span<const int> tags) const;

 private:
  [[nodiscard]] std::vector<Address> neighbours_among(const std::vector<Address>& addresses) const;
  void drop_files_that_do_not_fit();

  ProcessGroup group_;
  MPI_Comm comm_;
  std::shared_ptr<const PrivateComm> owner_;
  std::vector<Rank> private_ranks_;
  Bootstrap all_;
  Rank rank_ = 0;
  bool has_whole_job_;
  Configuration configuration_;
  Site site_;
  std::unique_ptr<Arena> arena_;

  MpiMutex mutex_;
  std::deque<std::pair<std::vector<Rank>, std::shared_ptr<PlanCache>>> plan_caches_;  // newest first
};

}  // namespace treefold::runtime
