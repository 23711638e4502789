// A root that has no plan of its own gets the result, and the bits, that it would with one.
#include "runtime/comm/admission.hpp"
#include "tests/support/counts.hpp"
#include "tests/support/oracle.hpp"
#include "tests/support/world.hpp"
#include "tests/system/reductions/rig/calls.hpp"

namespace treefold::test {
namespace {

// Only the first root of each kind of call has a plan there, until many calls have paid for another.
struct CommWithNoAllowance : FreshComm {
  CommWithNoAllowance() { runtime::session_of(*this).roots() = runtime::RootBudget({}); }
};

long long calls_as_allreduce() {
  long long calls = 0;
  for (const auto& [key, row] : runtime::all_rows()) {
    if (key.plan.ends_with("(as an allreduce)")) calls += row.calls();
  }
  return calls;
}

long long broadcasts_on_stock() { return runtime::totals_of(planner::Collective::Bcast).forwarded; }

class Roots : public testing::Test {
  void SetUp() override {
    if (size_of() < 3) GTEST_SKIP();
  }
};

TEST_F(Roots, AReduceToEachInTurnIsRight) {
  const ExpectPlanned planned;
  const CommWithNoAllowance comm;
  for (const Monoid& monoid : {double_sum(), matrix_product(), padded_sum()}) {
    for (const int count : {1, 77}) {
      const long long before = calls_as_allreduce();
      for (int root = 0; root < size_of(); ++root)
        EXPECT_TRUE(reduces_right(monoid, {Kind::Reduce, count, root, root % 2 == 1, comm}));
      EXPECT_GE(calls_as_allreduce() - before, size_of() - 1) << monoid.name;
    }
  }
}

// Both are copied a part at a time, and the second has padding.
TEST_F(Roots, ALongReduceIsRight) {
  if (size_of() != 3) GTEST_SKIP();
  const CommWithNoAllowance comm;
  for (const Monoid& monoid : predefined_monoids()) {
    const bool is_sum = monoid.type == MPI_LONG && monoid.op == MPI_SUM;
    if (!is_sum && (monoid.type != MPI_LONG_INT || monoid.op != MPI_MAXLOC)) continue;
    const long long before = calls_as_allreduce();
    for (int root = 0; root < 3; ++root)
      EXPECT_TRUE(reduces_right(monoid, {Kind::Reduce, 600'011, root, root == 2, comm}));
    EXPECT_EQ(calls_as_allreduce() - before, 2) << monoid.name;
  }
}

TEST_F(Roots, ASumHasTheSameBitsWithoutAPlan) {
  const CommWithNoAllowance sparing;
  const FreshComm generous;
  for (const int count : {1, 300, 20'000}) {
    const auto input = input_of(rank_in(), count, [](int rank, std::size_t i) {
      return 1 / static_cast<float>(1 + noise(1, rank, i) % 1000);
    });
    for (int root = 0; root < size_of(); ++root) {
      std::vector<float> with_plan(count);
      std::vector<float> without(count);
      treefold_reduce(input.data(), with_plan.data(), count, MPI_FLOAT, MPI_SUM, root, generous);
      treefold_reduce(input.data(), without.data(), count, MPI_FLOAT, MPI_SUM, root, sparing);
      EXPECT_TRUE(same_values(without, with_plan)) << count << " to root " << root;
    }
  }
}

TEST_F(Roots, RequestsToEachInTurnAreRight) {
  if (!runtime::mpi_traits().has_progress_hook()) GTEST_SKIP() << "stock MPI runs them";
  const CommWithNoAllowance comm;
  const long long before = calls_as_allreduce();
  const long own = rank_in() + 1;
  long sum = 0;
  std::vector<treefold_request> requests(size_of());
  for (int root = 0; root < size_of(); ++root)
    treefold_ireduce(&own, root == rank_in() ? &sum : nullptr, 1, MPI_LONG, MPI_SUM, root, comm,
                     &requests[root]);
  for (treefold_request& request : requests) EXPECT_EQ(treefold_wait(&request), MPI_SUCCESS);
  EXPECT_EQ(sum, size_of() * (size_of() + 1) / 2);
  EXPECT_EQ(calls_as_allreduce() - before, size_of() - 1);
}

TEST_F(Roots, ABroadcastGoesToStockMpiUntilItsCallsHavePaidForAPlan) {
  if (size_of() > 5) GTEST_SKIP();
  const CommWithNoAllowance comm;
  const auto goes_to_stock = [&](int root, int call) {
    const long long before = broadcasts_on_stock();
    int value = rank_in() == root ? call : -1;
    treefold_bcast(&value, 1, MPI_INT, root, comm);
    EXPECT_EQ(value, call);
    return broadcasts_on_stock() > before;
  };
  EXPECT_FALSE(goes_to_stock(1, 0));
  int calls = 0;
  while (calls < 100'000 && goes_to_stock(2, calls)) ++calls;
  EXPECT_GT(calls, 0);
  EXPECT_FALSE(goes_to_stock(2, 0));
  EXPECT_FALSE(goes_to_stock(1, 0));
  EXPECT_TRUE(goes_to_stock(0, 0));
}

}  // namespace
}  // namespace treefold::test
