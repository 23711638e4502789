#include "absence.hpp"

#include <chrono>
#include <thread>

#include "board.hpp"

namespace programs {
namespace {

// The more ranks poll, the less often each may.
void doze(std::size_t ranks) { std::this_thread::sleep_for(std::chrono::microseconds(50 * (1 + ranks / 8))); }

void wait_outside_mpi(const std::atomic<std::uint32_t>& counter, std::size_t goal, std::size_t ranks) {
  while (counter < goal) doze(ranks);
}

// The others may need this rank's progress to get there. It is held back at first, since it could also
// finish what the step is meant to find unfinished.
void wait_driving_mpi(const std::atomic<std::uint32_t>& counter, std::size_t ranks, MPI_Comm idle) {
  constexpr int kIdleRounds = 50;
  constexpr int kUnusedTag = 32767;  // a probe that finds a message need not make progress
  for (int round = 0; counter < ranks; ++round) {
    int found = 0;
    if (round >= kIdleRounds) MPI_Iprobe(MPI_ANY_SOURCE, kUnusedTag, idle, &found, MPI_STATUS_IGNORE);
    doze(ranks);
  }
}

}  // namespace

void perform_with_absence(const Step& step, int rank, MPI_Comm idle, const std::function<void()>& perform) {
  Absence& absence = absence_at(step.line);
  const std::size_t actors = step.numbers("ranks").size();
  const std::size_t absent = step.numbers("away").size();
  own_position->state = State::Meeting;
  ++absence.arrived;
  wait_driving_mpi(absence.arrived, actors + absent, idle);
  if (step.acts_on(rank)) {
    wait_outside_mpi(absence.left, absent, actors + absent);
    own_position->state = State::Local;
    perform();
    ++absence.returned;
  } else {
    own_position->state = State::Away;
    ++absence.left;
    wait_outside_mpi(absence.returned, actors, actors + absent);
  }
}

}  // namespace programs
