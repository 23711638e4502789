#pragma once

#include <pthread.h>
#include <sched.h>

#include <array>
#include <bit>
#include <new>
#include <utility>

#include "runtime/session/admission.hpp"

// A non-blocking call must not wait for a rank that may never come. It can, though, find out in a bounded
// time whether all ranks are in the same call now, and then do what a blocking call may. A drop-in without
// its library compiles this too.
namespace treefold::runtime {

// Those that failed stay in a list until their messages have all come.
class Meeting {
 public:
  // Collective. True on all ranks or on none. A rank that has not seen all the others within `patience` knows
  // the answer and leaves. One that has seen them knows that each will give its own answer within its
  // patience.
  static bool attend(MPI_Comm comm, double patience) {
    for (Meeting *earlier = take(kKeepsFreedCommunicators ? MPI_COMM_NULL : comm), *next = nullptr;
         earlier != nullptr; earlier = next) {
      next = earlier->next_;
      earlier->is_over() ? std::free(earlier) : earlier->keep();
    }
    void* const place = std::malloc(sizeof(Meeting));
    if (place == nullptr) std::abort();
    auto* const meeting = new (place) Meeting(comm);
    if (!meeting->all_come_within(patience)) return meeting->keep(), false;
    while (!meeting->is_over()) sched_yield();
    const bool met = meeting->punctual_ != 0;
    std::free(meeting);
    return met;
  }

  // Before the communicator is freed; with MPI_COMM_NULL, before MPI ends.
  static void see_out(MPI_Comm comm) {
    for (Meeting* meeting = take(comm); meeting != nullptr;
         std::free(std::exchange(meeting, meeting->next_))) {
      while (!meeting->is_over()) sched_yield();
    }
  }

 private:
  // MPICH deletes a freed communicator's attributes only within the test that ends its last request.
#ifdef MPICH
  static constexpr bool kKeepsFreedCommunicators = true;
#else
  static constexpr bool kKeepsFreedCommunicators = false;
#endif

  explicit Meeting(MPI_Comm comm) : comm_(comm) {}

  bool all_come_within(double patience) {
    const double end = TREEFOLD_MPI(PMPI_Wtime)() + patience;
    int all_came = 0;
    TREEFOLD_MPI(PMPI_Ibarrier)(comm_, requests_.data());
    for (; all_came == 0 && TREEFOLD_MPI(PMPI_Wtime)() < end; sched_yield())
      TREEFOLD_MPI(PMPI_Test)(requests_.data(), &all_came, MPI_STATUS_IGNORE);
    punctual_ = all_came;
    TREEFOLD_MPI(PMPI_Iallreduce)(MPI_IN_PLACE, &punctual_, 1, MPI_INT, MPI_MIN, comm_, &requests_[1]);
    return all_came != 0;
  }

  bool is_over() {
    int over = 0;
    TREEFOLD_MPI(PMPI_Testall)(2, requests_.data(), &over, MPI_STATUSES_IGNORE);
    return over != 0;
  }

  void keep() {
    pthread_mutex_lock(&mutex);
    next_ = std::exchange(unfinished, this);
    const bool is_first = !std::exchange(ends_with_mpi, true);
    pthread_mutex_unlock(&mutex);
    if (!is_first) return;
    int key = MPI_KEYVAL_INVALID;
    const auto copy = [](MPI_Comm, int, void*, void*, void*, int* copied) {
      return *copied = 0, int{MPI_SUCCESS};
    };
    const auto end = [](MPI_Comm, int, void*, void*) { return see_out(MPI_COMM_NULL), int{MPI_SUCCESS}; };
    TREEFOLD_MPI(PMPI_Comm_create_keyval)(copy, end, &key, nullptr);
    TREEFOLD_MPI(PMPI_Comm_set_attr)(MPI_COMM_SELF, key, nullptr);
  }

  // Off the list, since MPI may call back while they are tested.
  static Meeting* take(MPI_Comm comm) {
    Meeting* taken = nullptr;
    pthread_mutex_lock(&mutex);
    for (Meeting** link = &unfinished; *link != nullptr;) {
      Meeting* const meeting = *link;
      if (comm != MPI_COMM_NULL && meeting->comm_ != comm) {
        link = &meeting->next_;
      } else {
        *link = std::exchange(meeting->next_, taken);
        taken = meeting;
      }
    }
    pthread_mutex_unlock(&mutex);
    return taken;
  }

  static inline constinit pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  static inline constinit Meeting* unfinished = nullptr;
  static inline constinit bool ends_with_mpi = false;

  MPI_Comm comm_;
  std::array<MPI_Request, 2> requests_{MPI_REQUEST_NULL, MPI_REQUEST_NULL};
  int punctual_ = 0;
  Meeting* next_ = nullptr;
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
