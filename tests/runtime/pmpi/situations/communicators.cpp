// Communicators in the making, and those of kinds that Treefold leaves alone.
#include <chrono>
#include <thread>
#include <vector>

#include "tests/runtime/pmpi/situations/situation.hpp"
#if __has_include(<mpi-ext.h>) && defined(OPEN_MPI)
#include <mpi-ext.h>
#endif

namespace treefold::test {
namespace {

MPI_Comm duplicate_of_world() {
  MPI_Comm comm = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &comm);
  return comm;
}

const Situation pending_duplicate("pending_duplicate", [] {
  MPI_Comm first = duplicate_of_world();
  MPI_Comm second = MPI_COMM_NULL;
  MPI_Request request = MPI_REQUEST_NULL;
  if (own_rank() == 1) MPI_Comm_idup(MPI_COMM_WORLD, &second, &request);
  expect_sum(first);
  if (own_rank() != 1) MPI_Comm_idup(MPI_COMM_WORLD, &second, &request);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  expect_sum(second);
  for (MPI_Comm* comm : {&first, &second}) MPI_Comm_free(comm);
});

const Situation duplicate_on_a_thread(
    "duplicate_on_a_thread",
    [] {
      MPI_Comm first = duplicate_of_world();
      MPI_Comm second = MPI_COMM_NULL;
      std::thread other;
      if (own_rank() == 1) other = std::thread([&] { second = duplicate_of_world(); });
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      expect_sum(first);
      if (own_rank() == 1) {
        other.join();
      } else {
        second = duplicate_of_world();
      }
      expect_sum(second);
      for (MPI_Comm* comm : {&first, &second}) MPI_Comm_free(comm);
    },
    Situation::kInitThreads);

void sum_by_request(MPI_Comm comm) {
  double one = 1;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, &one, 1, MPI_DOUBLE, MPI_SUM, comm, &request);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  EXPECT(one == all_ranks());
}

// Rank 0 starts them in the other order, so communicators that shared a tag would mix their values.
void sum_on_two_threads(MPI_Comm first, MPI_Comm second) {
  const auto sum = [](MPI_Comm comm, int value, bool late) {
    if (late) std::this_thread::sleep_for(std::chrono::milliseconds(50));
    int total = 0;
    MPI_Allreduce(&value, &total, 1, MPI_INT, MPI_SUM, comm);
    EXPECT(total == value * all_ranks());
  };
  std::thread other(sum, first, 1, own_rank() == 0);
  sum(second, 1000, own_rank() != 0);
  other.join();
}

const Situation tags_after_a_free(
    "tags_after_a_free",
    [] {
      for (int call = 0; call < 40; ++call) sum_by_request(MPI_COMM_WORLD);
      MPI_Comm first = duplicate_of_world();
      MPI_Comm second = MPI_COMM_NULL;
      sum_by_request(first);
      MPI_Comm_free(&first);
      for (MPI_Comm* comm : {&first, &second}) MPI_Comm_split(MPI_COMM_WORLD, 0, 0, comm);
      sum_on_two_threads(first, second);
    },
    Situation::kInitThreads);

const Situation tags_after_a_forwarded_call(
    "tags_after_a_forwarded_call",
    [] {
      expect_sum();
      MPI_Comm first = duplicate_of_world();
      MPI_Comm second = duplicate_of_world();
      for (MPI_Comm comm : {first, second}) sum_by_request(comm);
      sum_on_two_threads(first, second);
    },
    Situation::kInitThreads);

// Rank 1 comes only when rank 0, which is already reducing, has moved a long message.
const Situation message_in_flight("message_in_flight", [] {
  expect_sum();
  std::vector<char> message(4 << 20);
  const int length = static_cast<int>(message.size());
  MPI_Request request = MPI_REQUEST_NULL;
  if (own_rank() == 0) MPI_Irecv(message.data(), length, MPI_CHAR, 1, 0, MPI_COMM_WORLD, &request);
  if (own_rank() == 1) {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
    MPI_Ssend(message.data(), length, MPI_CHAR, 0, 0, MPI_COMM_WORLD);
  }
  expect_sum();
  MPI_Wait(&request, MPI_STATUS_IGNORE);
});

void merge_and_reduce(MPI_Comm inter, int high) {
  MPI_Comm merged = MPI_COMM_NULL;
  MPI_Intercomm_merge(inter, high, &merged);
  expect_sum(merged);
  MPI_Comm_free(&merged);
  MPI_Comm_disconnect(&inter);
}

const Situation spawning("spawning", [] {
  MPI_Comm inter = MPI_COMM_NULL;
  MPI_Comm_get_parent(&inter);
  if (inter != MPI_COMM_NULL) return merge_and_reduce(inter, 1);
  std::string name = "spawning";
  char* arguments[] = {name.data(), nullptr};
  for (int round = 0; round < 2; ++round) {
    MPI_Comm_spawn(own_path, arguments, 1, MPI_INFO_NULL, 0, MPI_COMM_WORLD, &inter, MPI_ERRCODES_IGNORE);
    merge_and_reduce(inter, 0);
  }
  expect_sum();
});

#if defined(OPEN_MPI) && defined(OMPI_HAVE_MPI_EXT_FTMPI)
const Situation revoked("revoked", [] {
  MPI_Comm comm = duplicate_of_world();
  MPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
  expect_sum(comm);
  MPI_Barrier(MPI_COMM_WORLD);
  int value = 1;
  if (own_rank() == 0) {
    MPIX_Comm_revoke(comm);
  } else {
    EXPECT(error_class(MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_SUM, comm)) == MPIX_ERR_REVOKED);
  }
  MPI_Comm shrunk = MPI_COMM_NULL;
  MPIX_Comm_shrink(comm, &shrunk);
  expect_sum(shrunk);
});
#endif

#ifdef MPI_SESSION_NULL
const Situation sessions_alone(
    "sessions_alone",
    [] {
      MPI_Session session = MPI_SESSION_NULL;
      MPI_Group group = MPI_GROUP_NULL;
      MPI_Comm comm = MPI_COMM_NULL;
      MPI_Session_init(MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &session);
      MPI_Group_from_session_pset(session, "mpi://WORLD", &group);
      MPI_Comm_create_from_group(group, "sum", MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &comm);
      expect_sum(comm);
      MPI_Comm_free(&comm);
      MPI_Group_free(&group);
      MPI_Session_finalize(&session);
    },
    Situation::kOwn);
#endif

#if defined(MPICH) && MPICH_NUMVERSION >= 40200000
const Situation threads_as_ranks(
    "threads_as_ranks",
    [] {
      MPI_Comm comm = MPI_COMM_NULL;
      MPIX_Threadcomm_init(MPI_COMM_WORLD, 2, &comm);
      const auto take_part = [&] {
        MPIX_Threadcomm_start(comm);
        expect_sum(comm);
        MPIX_Threadcomm_finish(comm);
      };
      std::thread other(take_part);
      take_part();
      other.join();
      MPIX_Threadcomm_free(&comm);
    },
    Situation::kInitThreads);
#endif

}  // namespace
}  // namespace treefold::test
