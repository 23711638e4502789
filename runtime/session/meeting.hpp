#pragma once

#include <sched.h>

#include <array>
#include <bit>

#include "runtime/session/admission.hpp"

// A non-blocking call must not wait for a rank that may never come. It can, though, find out in a bounded
// time whether all ranks are in the same call now, and then do what a blocking call may. A drop-in without
// its library compiles this too.
namespace treefold::runtime {

// It must stay in place until it is over.
class Meeting {
 public:
  // Collective. True on all ranks or on none. A rank that has not seen all the others within `patience` knows
  // the answer and leaves. One that has seen them knows that each will give its own answer within its
  // patience.
  bool attend(MPI_Comm comm, double patience) {
    const double end = TREEFOLD_MPI(PMPI_Wtime)() + patience;
    int all_came = 0;
    TREEFOLD_MPI(PMPI_Ibarrier)(comm, requests_.data());
    for (; all_came == 0 && TREEFOLD_MPI(PMPI_Wtime)() < end; sched_yield())
      TREEFOLD_MPI(PMPI_Test)(requests_.data(), &all_came, MPI_STATUS_IGNORE);
    punctual_ = all_came;
    TREEFOLD_MPI(PMPI_Iallreduce)(MPI_IN_PLACE, &punctual_, 1, MPI_INT, MPI_MIN, comm, &requests_[1]);
    if (all_came == 0) return false;
    see_out();
    return punctual_ != 0;
  }

  bool is_over() {
    int over = 0;
    TREEFOLD_MPI(PMPI_Testall)(2, requests_.data(), &over, MPI_STATUSES_IGNORE);
    return over != 0;
  }
  void see_out() {
    while (!is_over()) sched_yield();
  }

 private:
  std::array<MPI_Request, 2> requests_{MPI_REQUEST_NULL, MPI_REQUEST_NULL};
  int punctual_ = 0;
};

// The ranks of a communicator that has had no blocking call try to meet at its non-blocking calls 2, 8, 32
// and so on.
inline constexpr int kMostInvitations = 8;

// Which of those tries, from 0, is at this call, from 1; or kMostInvitations.
inline int invitation_at(std::uint64_t call) {
  const int bits = std::countr_zero(call);
  return (call & (call - 1)) == 0 && bits % 2 == 1 && bits / 2 < kMostInvitations ? bits / 2
                                                                                  : kMostInvitations;
}

}  // namespace treefold::runtime
