// Non-blocking and persistent reductions, among a program's other requests.
#include <array>
#include <cstring>
#include <numeric>
#include <vector>

#include "tests/runtime/pmpi/persistent.h"
#include "tests/runtime/pmpi/situations/situation.hpp"

namespace treefold::test {
namespace {

constexpr int kLong = 300'001;

struct Sum {
  explicit Sum(int count = 1, int factor = 1)
      : in(count, factor * (own_rank() + 1)), out(count), right(factor * right_sum()) {}
  MPI_Request* start(MPI_Comm comm = MPI_COMM_WORLD) {
    EXPECT(MPI_Iallreduce(in.data(), out.data(), count(), MPI_INT, MPI_SUM, comm, &request) == MPI_SUCCESS);
    return &request;
  }
  void finish() {
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    EXPECT(out == std::vector(out.size(), right));
  }
  [[nodiscard]] int count() const { return static_cast<int>(in.size()); }

  std::vector<int> in, out;
  int right;
  MPI_Request request = MPI_REQUEST_NULL;
};

// Runs `work` on one rank after another.
template <class Work>
void in_turn(Work work) {
  if (own_rank() > 0) MPI_Recv(nullptr, 0, MPI_INT, own_rank() - 1, 9, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  work();
  if (own_rank() + 1 < all_ranks()) MPI_Ssend(nullptr, 0, MPI_INT, own_rank() + 1, 9, MPI_COMM_WORLD);
}

void start_many_in_turn(MPI_Comm comm) {
  std::vector<Sum> sums;
  for (int i = 0; i < 12; ++i) sums.emplace_back(i == 3 ? kLong : 1 + i, i);
  in_turn([&] {
    for (Sum& sum : sums) sum.start(comm);
  });
  for (auto sum = sums.rbegin(); sum != sums.rend(); ++sum) sum->finish();
}

const Situation starting_never_waits("starting_never_waits", [] {
  start_many_in_turn(MPI_COMM_WORLD);
  expect_sum();
  start_many_in_turn(MPI_COMM_WORLD);
  std::array<MPI_Comm, 3> fresh{};
  MPI_Comm_dup(MPI_COMM_WORLD, fresh.data());
  MPI_Comm_split(MPI_COMM_WORLD, 0, 0, &fresh[1]);
  MPI_Comm_split(MPI_COMM_WORLD, 0, 0, &fresh[2]);
  expect_sum(fresh[2]);
  for (MPI_Comm& comm : fresh) {
    start_many_in_turn(comm);
    MPI_Comm_free(&comm);
  }
});

const Situation only_requests("only_requests", [] {
  for (int call = 0; call < 600; ++call) {
    Sum sum(3, call);
    sum.start();
    sum.finish();
  }
});

// Each rank hears from the one before it only when that has its result.
void advance_in_a_receive() {
  expect_sum();
  for (const int count : {1, 1, 1, 5000, kLong}) {
    std::array sums{Sum(count), Sum(count, 2)};
    for (Sum& sum : sums) sum.start();
    in_turn([&] { sums[1].finish(); });
    sums[0].finish();
  }
}
const Situation advances_elsewhere("advances_elsewhere", advance_in_a_receive);
const Situation advances_with_threads("advances_with_threads", advance_in_a_receive, Situation::kInitThreads);

// Completes three requests, in one of MPI's ways.
void complete(int way, std::array<MPI_Request, 3>& requests) {
  std::array<MPI_Status, 3> statuses{};
  std::array<int, 3> indices{};
  MPI_Request* const all = requests.data();
  for (int flag = 0, index = 0; index != MPI_UNDEFINED;) {
    if (way == 0) MPI_Waitany(3, all, &index, statuses.data());
    if (way == 1) MPI_Waitsome(3, all, &index, indices.data(), statuses.data());
    if (way == 2) MPI_Testsome(3, all, &index, indices.data(), statuses.data());
    if (way == 3) MPI_Testany(3, all, &index, &flag, statuses.data());
    if (way == 4) MPI_Testall(3, all, &flag, statuses.data());
    if (way == 5) MPI_Request_get_status(all[1], &flag, statuses.data());
    if (way >= 3 && flag == 0) index = 0;
    if (way >= 4 && flag != 0) break;
  }
  EXPECT(MPI_Waitall(3, all, statuses.data()) == MPI_SUCCESS);
}

void complete_beside_messages(int way, MPI_Request& reduction) {
  const int rank = own_rank();
  int heard = -1;
  std::array requests{MPI_Request{MPI_REQUEST_NULL}, reduction, MPI_Request{MPI_REQUEST_NULL}};
  MPI_Irecv(&heard, 1, MPI_INT, MPI_ANY_SOURCE, way, MPI_COMM_WORLD, requests.data());
  MPI_Isend(&rank, 1, MPI_INT, (rank + 1) % all_ranks(), way, MPI_COMM_WORLD, &requests[2]);
  complete(way, requests);
  reduction = requests[1];
  EXPECT(heard == (rank + all_ranks() - 1) % all_ranks());
}

const Situation every_completion("every_completion", [] {
  expect_sum();
  for (int way = 0; way < 6; ++way) {
    Sum sum(way % 2 == 0 ? 1 : kLong);
    complete_beside_messages(way, *sum.start());
    EXPECT(sum.request == MPI_REQUEST_NULL);
    sum.finish();
  }
});

void add_ends(void* in, void* inout, int* count, MPI_Datatype* /*type*/) {
  for (int i = 0; i < 3 * *count; ++i)
    static_cast<int*>(inout)[i] += i % 3 == 1 ? 0 : static_cast<int*>(in)[i];
}

const Situation freed_in_flight("freed_in_flight", [] {
  expect_sum();
  for (const bool used_before : {true, false}) {
    MPI_Comm comm = MPI_COMM_NULL;
    MPI_Comm_dup(MPI_COMM_WORLD, &comm);
    if (used_before) expect_sum(comm);
    Sum sum(3000);
    in_turn([&] {
      MPI_Datatype ends = MPI_DATATYPE_NULL;
      MPI_Op op = MPI_OP_NULL;
      MPI_Type_vector(2, 1, 2, MPI_INT, &ends);
      MPI_Type_commit(&ends);
      MPI_Op_create(add_ends, 1, &op);
      MPI_Iallreduce(sum.in.data(), sum.out.data(), 1000, ends, op, comm, &sum.request);
      MPI_Op_free(&op);
      MPI_Type_free(&ends);
      MPI_Comm_free(&comm);
      EXPECT(op == MPI_OP_NULL);
      MPI_Op_create([](void*, void*, int*, MPI_Datatype*) { EXPECT(false); }, 1,
                    &op);  // in the same place, if free
      MPI_Op_free(&op);
    });
    MPI_Wait(&sum.request, MPI_STATUS_IGNORE);
    for (int i = 0; i < sum.count(); ++i) EXPECT(sum.out[i] == (i % 3 == 1 ? 0 : sum.right));
  }
});

#ifdef PERSISTENT
const Situation persistent_in_any_order("persistent_in_any_order", [] {
  std::array sums{Sum(7), Sum(7, 2), Sum(kLong, 3)};
  for (Sum& sum : sums) {
    PERSISTENT(Allreduce)
    (sum.in.data(), sum.out.data(), sum.count(), MPI_INT, MPI_SUM, MPI_COMM_WORLD, MPI_INFO_NULL,
     &sum.request);
  }
  for (int way = 0; way < 6; ++way) {
    for (Sum& sum : sums) {
      for (int& value : sum.in) ++value;
      sum.right += all_ranks();
    }
    const auto own = [&](int place) -> Sum& { return sums.at((place + own_rank()) % 3); };
    std::array later{own(1).request, own(2).request};
    MPI_Start(&own(0).request);
    MPI_Startall(2, later.data());
    expect_sum();
    complete_beside_messages(way, sums[0].request);
    for (Sum& sum : sums) sum.finish();
    EXPECT(sums[0].request != MPI_REQUEST_NULL);
  }
  for (Sum& sum : sums) MPI_Request_free(&sum.request);
});
#endif

// Each rank describes the same 2 n ints in one of four ways.
const Situation broadcast_types("broadcast_types", [] {
  for (const int n : {1, 50, 100'000}) {
    const std::array<int, 2> backwards{n, 0};
    std::array<MPI_Datatype, 4> types{MPI_INT};
    MPI_Type_contiguous(2, MPI_INT, &types[1]);
    MPI_Type_vector(2, n, n + 1, MPI_INT, &types[2]);
    MPI_Type_create_indexed_block(2, n, backwards.data(), MPI_INT, &types[3]);
    for (int way = 1; way < 4; ++way) MPI_Type_commit(&types.at(way));
    for (int call = 0; call < 12; ++call) {
      const int root = call % all_ranks();
      const int way = (own_rank() + call / 3) % 4;
      std::vector<int> right(2 * n + 1, -1);
      for (int i = 0; i < 2 * n; ++i)
        right[way == 3 ? (i + n) % (2 * n) : way == 2 && i >= n ? i + 1 : i] = i + call;
      std::vector<int> buffer = own_rank() == root ? right : std::vector(right.size(), -1);
      MPI_Bcast(buffer.data(), std::array{2 * n, n, 1, 1}.at(way), types.at(way), root, MPI_COMM_WORLD);
      EXPECT(buffer == right);
    }
    for (int way = 1; way < 4; ++way) MPI_Type_free(&types.at(way));
  }
  static constexpr std::array<char, 70'000> kConstant{'x'};
  std::array<char, kConstant.size()> copy{};
  MPI_Bcast(own_rank() == 0 ? const_cast<char*>(kConstant.data()) : copy.data(), copy.size(), MPI_CHAR, 0,
            MPI_COMM_WORLD);
  EXPECT(own_rank() == 0 || copy == kConstant);
});

// Nobody leaves before the last has come, which each in turn is.
const Situation barrier_holds("barrier_holds", [] {
  MPI_Win window = MPI_WIN_NULL;
  MPI_Comm host = MPI_COMM_NULL;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
  volatile int* came = nullptr;
  MPI_Aint bytes = 0;
  int unit = 0;
  MPI_Win_allocate_shared(sizeof(int), 1, MPI_INFO_NULL, host, static_cast<void*>(&came), &window);
  MPI_Win_shared_query(window, 0, &bytes, &unit, static_cast<void*>(&came));
  for (int round = 1; round <= 3 * all_ranks(); ++round) {
    for (const double until = MPI_Wtime() + 0.005;
         round % all_ranks() == own_rank() && MPI_Wtime() < until;) {
    }
    came[own_rank()] = round;
    MPI_Barrier(MPI_COMM_WORLD);
    for (int rank = 0; rank < all_ranks(); ++rank) EXPECT(came[rank] >= round);
  }
  MPI_Win_free(&window);
  MPI_Comm_free(&host);
});

const Situation requests_differ("requests_differ", [] {
  expect_sum();
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
  MPI_Comm_set_errhandler(MPI_COMM_SELF, MPI_ERRORS_RETURN);
  Sum sum(own_rank() == 0 ? 0 : 2);
  EXPECT(error_class(MPI_Wait(sum.start(), MPI_STATUS_IGNORE)) != MPI_SUCCESS);
  expect_sum();
});

}  // namespace
}  // namespace treefold::test
