#pragma once

#include "planner/algorithms/radix_levels.hpp"
#include "planner/predict/predict.hpp"
#include "planner/predict/rounds.hpp"

namespace treefold::planner {

// The ranks that share the work of a Levels plan, and those that only contribute their values.
struct Workers {
  Workers(const Machine& machine, Hierarchy ranks, std::span<const Rank> all,
          std::span<const Seconds> slowness);

  // Takes a rank's share away, but leaves it in the hierarchy.
  void spare(const Machine& machine, Rank rank);

  struct TierShape {
    std::ranges::minmax_result<Rank> members;  // in a group
    std::ranges::minmax_result<Rank> sizes;
  };

  Hierarchy hierarchy;
  std::vector<TierShape> shapes;
  Rank slowest = 0;
  std::vector<Contributor> contributors;
  Route contributor_route;  // the worst, with the time per byte when all send at once
};

// The bursts of a Levels plan, stage by stage, for one segment.
class LevelTime {
 public:
  LevelTime(const Machine& machine, const Problem& problem, const Workers& workers, double bytes)
      : machine_(&machine), problem_(&problem), workers_(&workers), bytes_(bytes), rounds_(machine) {}

  void add(const Stage& stage);

  [[nodiscard]] Seconds time(std::size_t segments, bool pipelined) const {
    return rounds_.time(segments, pipelined, has_root(problem_->collective));
  }
  [[nodiscard]] double messages() const { return rounds_.messages(); }
  [[nodiscard]] double buffers() const { return buffers_; }  // of scratch memory, in segments
  [[nodiscard]] double owners() const { return most_owners_; }

 private:
  void scatter(const Stage& stage, const Tier& tier, double smallest);
  void pass_round_ring(const Stage& stage, const Tier& tier, double slice);
  void gather(double radix, const Tier& tier);
  void exchange(double radix, const Tier& tier);
  void add_combining(Burst burst);

  const Machine* machine_;
  const Problem* problem_;
  const Workers* workers_;
  double bytes_;
  Rounds rounds_;
  std::optional<std::size_t> tier_;
  Rank fewest_left_ = 1;  // groups still to join in this tier
  Rank most_left_ = 1;
  double smallest_ = 1;  // ranks in a group so far
  double largest_ = 1;
  double fewest_owners_ = 1;
  double most_owners_ = 1;
  double buffers_ = 0;
  double speakers_ = 1;     // the share of the ranks that still take part
  double silent_skew_ = 1;  // how unequal the groups are in the ranks that no longer do
};

}  // namespace treefold::planner
