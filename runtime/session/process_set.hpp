#pragma once

#include <deque>

#include "runtime/measure/locate.hpp"
#include "runtime/session/configuration.hpp"
#include "runtime/session/plan_cache.hpp"

namespace treefold::runtime {

// All that is costly to set up for a set of processes: a private communicator, shared memory, placements and
// costs. Every communicator within those processes uses the same one, so a new communicator is cheap.
class ProcessSet {
 public:
  // Collective. Its messages go over `world_copy`, or if that is null, over a communicator made now. Null on
  // every rank if MPI has no communicator left.
  static std::shared_ptr<ProcessSet> create(MPI_Comm comm, MPI_Comm world_copy);
  // Offers it to later communicators.
  static void keep(const std::shared_ptr<ProcessSet>& process_set);

  // The newest process set here that holds all of `group`, if any, and their ranks in it.
  static std::pair<std::shared_ptr<ProcessSet>, std::vector<Rank>> covering(const ProcessGroup& group);

  // The same on all of its ranks, and never 0.
  [[nodiscard]] std::int64_t id() const { return id_; }
  [[nodiscard]] const Configuration& configuration() const { return configuration_; }

  [[nodiscard]] std::vector<planner::Placement> placements_of(std::span<const Rank> members) const;
  [[nodiscard]] planner::Machine unmeasured(std::span<const Rank> members) const {
    return planner::Machine::unmeasured(placements_of(members), site_.cores);
  }
  std::shared_ptr<PlanCache> plan_cache_for(const std::vector<Rank>& members);

  // A member's rank in the private communicator.
  [[nodiscard]] Rank private_rank(Rank member) const { return private_ranks_[member]; }

  // This rank's address for one communicator, until it is released.
  Address claim_address();
  void release(Address address);
  [[nodiscard]] Links links_to(std::vector<Address> addresses, Rank rank) const;

 private:
  explicit ProcessSet(MPI_Comm comm) : group_(comm) {}

  void set_up(MPI_Comm comm);
  void measure_profile(MPI_Comm comm);
  void drop_files_that_do_not_fit();

  std::optional<PrivateComm> own_comm_;
  MPI_Comm private_comm_ = MPI_COMM_NULL;
  std::vector<Rank> private_ranks_;
  ProcessGroup group_;
  std::int64_t id_ = 0;
  Rank rank_ = 0;
  Configuration configuration_;
  Site site_;
  std::unique_ptr<Arena> arena_;

  MpiMutex mutex_;
  std::deque<std::pair<std::vector<Rank>, std::shared_ptr<PlanCache>>> plan_caches_;  // newest first
};

// An address in a process set, and the process set itself, held until this is destroyed.
class Lease {
 public:
  explicit Lease(std::shared_ptr<ProcessSet> process_set)
      : process_set_(std::move(process_set)), address_(process_set_->claim_address()) {}
  Lease(Lease&&) = default;
  Lease& operator=(Lease&&) = delete;
  ~Lease() {
    if (process_set_) process_set_->release(address_);
  }

  [[nodiscard]] ProcessSet& process_set() const { return *process_set_; }
  [[nodiscard]] Address address() const { return address_; }

 private:
  std::shared_ptr<ProcessSet> process_set_;
  Address address_;
};

}  // namespace treefold::runtime
