#pragma once

#include <deque>

#include "planner/choose/choose.hpp"
#include "runtime/tune/open_mpi.hpp"
#include "runtime/tune/race.hpp"

namespace treefold::runtime {

// What won a case, timed again after it was picked. Times are per call, to root 0.
struct Verdict {
  TuningCase tuned;
  Seconds stock{};
  Seconds after{};
  std::optional<planner::TimedPlan> plan;  // none: forward
  OpenMpiAlgorithm open_mpi;               // if they were raced
  Seconds open_mpi_time{};
};

enum class OpenMpiRace : std::uint8_t { None, KeepingOrder, Any };

// Races plans against stock MPI on the ranks of one communicator. Every member is collective.
class Tryout {
 public:
  Tryout(MPI_Comm comm, const planner::Profile& profile, OpenMpiRace open_mpi);

  // The least that `judge` takes, if stock MPI is as much slower than the prediction as it was last time.
  Seconds least_time(const TuningCase& tuned);

  // Throws if a plan gives a wrong result.
  Verdict judge(const TuningCase& tuned, Seconds budget);

 private:
  // A communicator that is freed with the tryout.
  struct OwnedComm {
    explicit OwnedComm(MPI_Comm made) : comm(made) {}
    OwnedComm(const OwnedComm&) = delete;
    OwnedComm& operator=(const OwnedComm&) = delete;
    ~OwnedComm() { PMPI_Comm_free(&comm); }
    MPI_Comm comm;
  };

  const std::vector<planner::TimedPlan>& candidates(const TuningCase& tuned);
  Contender treefold_with(const planner::Plan& plan, const TuningCase& tuned, std::size_t lane);
  std::vector<Timing> time(const TuningCase& tuned, std::span<const Contender> contenders, Pacing pacing,
                           Seconds budget);
  void judge_plans(Verdict& verdict, Seconds budget);
  void judge_open_mpi(Verdict& verdict, Seconds budget);

  OwnedComm comm_;
  Team team_;
  Starter starter_;
  planner::Machine measured_;
  planner::Machine unmeasured_;
  OpenMpiRace open_mpi_;
  std::deque<OwnedComm> lanes_;  // a communicator runs one plan, so each contender has its own
  std::map<std::pair<Collective, Bytes>, std::vector<planner::TimedPlan>> candidates_;
  std::map<Collective, double> stock_over_predicted_;
  bool hurried_ = false;  // the case in hand has time for few calls
};

}  // namespace treefold::runtime
