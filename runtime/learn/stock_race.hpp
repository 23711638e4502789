#pragma once

#include "runtime/comm/session.hpp"

// Timing an entry's plan against stock MPI on the side, with zeros for data.
namespace treefold::runtime {

// About what a race takes, from what one of the calls and one agreement take.
Seconds price_of_race(const PlanKey& key, Seconds call, Seconds agreement);

// Where stock MPI's side runs: the program's communicator within a blocking call. Within a request the
// program may be using that, so it is a private one with the same members, if no other race has it.
class RaceComm {
 public:
  RaceComm(const Session& session, MPI_Comm programs);
  RaceComm(const RaceComm&) = delete;
  RaceComm& operator=(const RaceComm&) = delete;
  ~RaceComm();

  // Null if there is none.
  [[nodiscard]] MPI_Comm get() const { return comm_; }

 private:
  MPI_Comm comm_;
  bool borrowed_ = false;
};

bool is_raceable(const Session& session, const PlanKey& key, bool has_memory);

// Collective. Tells the report its laps, and returns stock MPI's time over the plan's in the median lap.
Async<double> race_stock(Session& session, Entry& entry, MPI_Comm comm, bool may_wait);

}  // namespace treefold::runtime
