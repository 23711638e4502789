// Communicators that are not what their handle, their group or the world's thread level suggests.
#include <cstdlib>
#include <thread>
#include <vector>

#include "tests/runtime/pmpi/persistent.h"
#include "tests/runtime/pmpi/situations/situation.hpp"

namespace treefold::test {
namespace {

void call_when_freed(MPI_Comm comm, MPI_Comm_delete_attr_function* callback) {
  int key = MPI_KEYVAL_INVALID;
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, callback, &key, nullptr);
  MPI_Comm_set_attr(comm, key, nullptr);
  MPI_Comm_free_keyval(&key);
}

MPI_Comm split_of_world(int parts) {
  MPI_Comm comm = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, own_rank() % parts, 0, &comm);
  return comm;
}

// The next communicator is likely to get the freed one's handle.
const Situation sums_while_freed("sums_while_freed", [] {
  for (int round = 0; round < 12; ++round) {
    MPI_Comm whole = MPI_COMM_NULL;
    if (round % 2 == 0) MPI_Comm_dup(MPI_COMM_WORLD, &whole);
    if (round % 2 == 1) whole = split_of_world(1);
    const auto sum = [](MPI_Comm comm, int, void*, void*) {
      for (int call = 0; call < 20; ++call) expect_sum(comm);
      return int{MPI_SUCCESS};
    };
    // The attribute is older than the first call on some ranks, and newer on others.
    const bool is_older = (own_rank() + round / 6) % 2 == 0;
    if (is_older) call_when_freed(whole, sum);
    if (round % 3 != 0) expect_sum(whole);
    if (!is_older) call_when_freed(whole, sum);
    MPI_Comm_free(&whole);
    MPI_Comm half = split_of_world(2);
    expect_sum(half);
    MPI_Comm_free(&half);
  }
});

// The order of the copy callbacks follows their keys, and rank 1 has other keys than the rest.
const Situation sums_while_duplicated("sums_while_duplicated", [] {
  const auto sum = [](MPI_Comm comm, int, void*, void*, void*, int* copied) {
    expect_sum(comm);
    *copied = 0;
    return int{MPI_SUCCESS};
  };
  std::vector<int> keys(64);
  for (int& key : keys) MPI_Comm_create_keyval(sum, MPI_COMM_NULL_DELETE_FN, &key, nullptr);
  for (const int others_key : keys) {
    MPI_Comm parent = split_of_world(1);
    MPI_Comm_set_attr(parent, own_rank() == 1 ? others_key : keys.front(), nullptr);
    MPI_Comm copy = MPI_COMM_NULL;
    MPI_Comm_dup(parent, &copy);
    expect_sum(copy);
    MPI_Comm_free(&copy);
    MPI_Comm_free(&parent);
  }
  for (int& key : keys) MPI_Comm_free_keyval(&key);
});

const Situation line_on_a_subset("line_on_a_subset", [] {
  const int length = all_ranks() - 1;
  const int is_periodic = 0;
  MPI_Comm line = MPI_COMM_NULL;
  MPI_Cart_create(MPI_COMM_WORLD, 1, &length, &is_periodic, 0, &line);
  if (line != MPI_COMM_NULL) expect_sum(line);
  expect_sum();
  if (line != MPI_COMM_NULL) MPI_Comm_free(&line);
});

// Rank 0 makes its calls before MPI_Finalize, and the others within it.
const Situation requests_in_finalize("requests_in_finalize", [] {
  expect_sum();
  const auto sum = [](MPI_Comm, int, void*, void*) {
    std::vector<int> ones(100'000, 1);
    const int count = static_cast<int>(ones.size());
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, ones.data(), count, MPI_INT, MPI_SUM, MPI_COMM_WORLD, &request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    EXPECT(ones.back() == all_ranks());
    MPI_Iallreduce(MPI_IN_PLACE, ones.data(), count, MPI_INT, MPI_MAX, MPI_COMM_WORLD, &request);
    MPI_Waitall(1, &request, MPI_STATUSES_IGNORE);
#if !defined(MPICH) || MPICH_NUMVERSION >= 50000000  // older ones fail on this themselves
    if (std::getenv("I_MPI_ROOT") != nullptr) return int{MPI_SUCCESS};
    PERSISTENT(Allreduce)
    (MPI_IN_PLACE, ones.data(), count, MPI_INT, MPI_SUM, MPI_COMM_WORLD, MPI_INFO_NULL, &request);
    MPI_Start(&request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    MPI_Request_free(&request);
    EXPECT(ones.back() == all_ranks() * all_ranks());
#endif
    return int{MPI_SUCCESS};
  };
  own_rank() == 0 ? static_cast<void>(sum(MPI_COMM_SELF, 0, nullptr, nullptr))
                  : call_when_freed(MPI_COMM_SELF, sum);
});

#ifdef MPICH  // Open MPI reads freed memory
const Situation freed_handle("freed_handle", [] {
  for (MPI_Comm comm : {MPI_COMM_WORLD, MPI_COMM_SELF}) MPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
  MPI_Comm comm = split_of_world(1);
  expect_sum(comm);
  MPI_Comm stale = comm;
  MPI_Comm_free(&comm);
  EXPECT(error_class(MPI_Barrier(stale)) == MPI_ERR_COMM);
  expect_sum();
});
#endif

#ifdef MPI_SESSION_NULL
// The world has no threads, and has made calls before the session brings them.
const Situation threads_of_a_session("threads_of_a_session", [] {
  for (int call = 0; call < 5; ++call) expect_sum();
  MPI_Info info = MPI_INFO_NULL;
  MPI_Info_create(&info);
  MPI_Info_set(info, "thread_level", "MPI_THREAD_MULTIPLE");
  MPI_Session session = MPI_SESSION_NULL;
  MPI_Session_init(info, MPI_ERRORS_ARE_FATAL, &session);
  MPI_Info_free(&info);
  MPI_Group group = MPI_GROUP_NULL;
  MPI_Group_from_session_pset(session, "mpi://WORLD", &group);
  MPI_Comm comms[2] = {};
  MPI_Comm_create_from_group(group, "first", MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &comms[0]);
  MPI_Comm_create_from_group(group, "second", MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &comms[1]);
  const auto sum = [](MPI_Comm comm, int value) {
    for (int call = 0, total = 0; call < 2000; ++call) {
      MPI_Allreduce(&value, &total, 1, MPI_INT, MPI_SUM, comm);
      EXPECT(total == value * all_ranks(comm));
    }
  };
  std::thread other(sum, comms[0], 1);
#ifndef OPEN_MPI  // no other library then lets threads run at once
  other.join();
#endif
  sum(comms[1], 1000);
  if (other.joinable()) other.join();
  expect_sum();
  for (MPI_Comm& comm : comms) MPI_Comm_free(&comm);
  MPI_Group_free(&group);
  MPI_Session_finalize(&session);
});
#endif

}  // namespace
}  // namespace treefold::test
