// For six ranks with TREEFOLD_REPRODUCIBLE=anywhere. Whatever their hosts, every reduction must have the bits
// of a serial fold in the order that docs/using.md gives.
#include <cmath>
#include <numeric>

#include "tests/support/counts.hpp"
#include "tests/support/oracle.hpp"
#include "tests/support/world.hpp"
#include "treefold/treefold.hpp"

namespace treefold::test {
namespace {

constexpr int kRanks = 6;
using Combine = double (*)(double, double);
using Values = std::vector<double>;

double add(double left, double right) { return left + right; }
// Any other order of operands or of combines gives another value.
double mix(double left, double right) { return left * 0.75 - right * 0.5; }

double value_of(int rank, std::size_t index) {
  const std::uint64_t bits = noise(1, rank, index);
  return std::ldexp(static_cast<double>(bits >> 11), -static_cast<int>(bits % 8));
}

double total(Combine op, std::size_t index) {
  const auto pair = [&](int first) { return op(value_of(first, index), value_of(first + 1, index)); };
  return op(pair(0), op(pair(2), pair(4)));
}

double before(int rank, Combine op, std::size_t index) {
  const auto x = [&](int of) { return value_of(of, index); };
  const double two = op(x(0), x(1));
  const double four = op(two, op(x(2), x(3)));
  return std::array{x(0), two, op(two, x(2)), four, op(four, x(4))}.at(rank - 1);
}

double up_to(int rank, Combine op, std::size_t index) {
  return rank == 0 ? value_of(0, index) : op(before(rank, op, index), value_of(rank, index));
}

// MPI_SUM, and `mix` declared commutative and not.
class Operators {
 public:
  Operators() {
    const auto mix_all = [](void* left, void* right, int* count, MPI_Datatype*) {
      auto* const results = static_cast<double*>(right);
      std::transform(results, results + *count, static_cast<double*>(left), results,
                     [](double own, double other) { return mix(other, own); });
    };
    MPI_Op_create(mix_all, 1, &all[1].first);
    MPI_Op_create(mix_all, 0, &all[2].first);
  }
  Operators(const Operators&) = delete;
  Operators& operator=(const Operators&) = delete;
  ~Operators() {
    MPI_Op_free(&all[1].first);
    MPI_Op_free(&all[2].first);
  }

  std::array<std::pair<MPI_Op, Combine>, 3> all{{{MPI_SUM, add}, {MPI_OP_NULL, mix}, {MPI_OP_NULL, mix}}};
};

// Makes a call as a blocking one, a request and a persistent request. `expected(i)` is this rank's result.
template <class Expected, class... Arguments>
void expect_in_each_form(auto blocking, auto start, auto prepare, std::size_t inputs, std::size_t results,
                         Expected expected, Arguments... arguments) {
  const Values input = input_of(rank_in(), inputs, value_of);
  const Values right = input_of(0, results, [&](int, std::size_t index) { return expected(index); });
  for (const std::string_view form : {"request", "blocking", "persistent"}) {
    Values output(inputs);
    treefold_request request = TREEFOLD_REQUEST_NULL;
    if (form == "blocking") blocking(input.data(), output.data(), arguments...);
    if (form == "request") start(input.data(), output.data(), arguments..., &request);
    if (form == "persistent") {
      prepare(input.data(), output.data(), arguments..., &request);
      treefold_start(&request);
    }
    treefold_wait(&request);
    if (form == "persistent") treefold_request_free(&request);
    output.resize(results);
    EXPECT_TRUE(same_values(output, right)) << form;
  }
}

void expect_every_reduction(int count, MPI_Op op, Combine combine, MPI_Comm comm) {
  const int me = rank_in();
  const auto totals_from = [=](std::size_t first) {
    return [=](std::size_t i) { return total(combine, first + i); };
  };
  expect_in_each_form(treefold_allreduce, treefold_iallreduce, treefold_allreduce_init, count, count,
                      totals_from(0), count, MPI_DOUBLE, op, comm);
  for (int root = 0; root < kRanks; ++root) {
    expect_in_each_form(treefold_reduce, treefold_ireduce, treefold_reduce_init, count,
                        me == root ? count : 0, totals_from(0), count, MPI_DOUBLE, op, root, comm);
  }
  const std::size_t block = count;
  expect_in_each_form(treefold_reduce_scatter_block, treefold_ireduce_scatter_block,
                      treefold_reduce_scatter_block_init, block * kRanks, block, totals_from(block * me),
                      count, MPI_DOUBLE, op, comm);
  const std::array<int, kRanks> counts{1, count, 0, 2, count / 2, 3};
  expect_in_each_form(treefold_reduce_scatter, treefold_ireduce_scatter, treefold_reduce_scatter_init,
                      std::reduce(counts.begin(), counts.end()), counts.at(me),
                      totals_from(std::reduce(counts.begin(), counts.begin() + me)), counts.data(),
                      MPI_DOUBLE, op, comm);
  expect_in_each_form(
      treefold_scan, treefold_iscan, treefold_scan_init, count, count,
      [&](std::size_t i) { return up_to(me, combine, i); }, count, MPI_DOUBLE, op, comm);
  expect_in_each_form(
      treefold_exscan, treefold_iexscan, treefold_exscan_init, count, me == 0 ? 0 : count,
      [&](std::size_t i) { return before(me, combine, i); }, count, MPI_DOUBLE, op, comm);
}

TEST(AnyPlacement, EveryReductionHasTheDocumentedOrder) {
  ASSERT_EQ(size_of(), kRanks);
  const ExpectPlanned planned;
  const FreshComm comm(0, rank_in());  // whose first call is a request
  const Operators operators;
  for (const auto& [op, combine] : operators.all) {
    for (const int count : {1, 700, 30'001}) {
      SCOPED_TRACE(count);
      expect_every_reduction(count, op, combine, comm);
    }
  }
}

TEST(AnyPlacement, ObjectsHaveItToo) {
  const auto bracket = [](std::string& left, std::string& right) { left = "(" + left + " " + right + ")"; };
  const std::string mine = std::to_string(rank_in());
  EXPECT_EQ(allreduce(mine, bracket), "((0 1) ((2 3) (4 5)))");
  EXPECT_EQ(allreduce(mine, commutative(bracket)), "((0 1) ((2 3) (4 5)))");
}

TEST(AnyPlacement, LearningKeepsIt) {
  const Values input = input_of(rank_in(), 64, value_of);
  const Values right = input_of(0, 64, [](int, std::size_t index) { return total(add, index); });
  int wrong = 0;
  for (int call = 0; call < 2000; ++call) {
    Values output(64);
    treefold_allreduce(input.data(), output.data(), 64, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    wrong += output == right ? 0 : 1;
  }
  EXPECT_EQ(wrong, 0);
}

}  // namespace
}  // namespace treefold::test
