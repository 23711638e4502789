#include <span>

#include "tests/runtime/exact/reference.hpp"
#include "tests/support/counts.hpp"
#include "tests/support/world.hpp"
#include "treefold/treefold.hpp"

namespace treefold::test {
namespace {

// This rank's part, between random cuts that all ranks draw alike. Some parts are empty.
template <class Real>
std::span<const Real> random_share(std::mt19937_64 random, const std::vector<Real>& all) {
  std::vector<std::size_t> cuts{0, all.size()};
  while (std::ssize(cuts) <= size_of()) cuts.push_back(random() % 4 == 0 ? 0 : random() % (all.size() + 1));
  std::ranges::sort(cuts);
  return std::span(all).subspan(cuts[rank_in()], cuts[rank_in() + 1] - cuts[rank_in()]);
}

template <class Real>
void check_random_partitions() {
  const ExpectPlanned planned;
  std::mt19937_64 random(11);
  for (int round = 0; round < 30; ++round) {
    const int spread = round * std::numeric_limits<Real>::max_exponent / 30;
    auto x = random_reals<Real>(random, random() % 2000, -spread, spread);
    cancel_heavily(random, x);
    const auto y = random_reals<Real>(random, x.size(), -spread / 2, 0);
    EXPECT_TRUE(same_real(exact_sum(random_share(random, x)), reference_sum(x))) << round;
    EXPECT_TRUE(same_real(exact_dot(random_share(random, x), random_share(random, y)), reference_sum(x, y)))
        << round;
  }
}

TEST(ExactSums, DoublesMatchMpfrOnAnyPartition) { check_random_partitions<double>(); }

TEST(ExactSums, FloatsMatchMpfrOnAnyPartition) { check_random_partitions<float>(); }

TEST(ExactSums, SpecialValuesMeetAcrossRanks) {
  const auto sum_of = [](double first, double last) {
    std::vector<double> mine;
    if (rank_in() == 0) mine.push_back(first);
    if (rank_in() == size_of() - 1) mine.push_back(last);
    return exact_sum(mine);
  };
  EXPECT_TRUE(same_real(sum_of(HUGE_VAL, -HUGE_VAL), double{NAN}));
  EXPECT_TRUE(same_real(sum_of(1, NAN), double{NAN}));
  EXPECT_TRUE(same_real(sum_of(1e308, -HUGE_VAL), -HUGE_VAL));
  EXPECT_TRUE(same_real(sum_of(1e308, 1e308), HUGE_VAL));
  EXPECT_TRUE(same_real(sum_of(-0.0, -0.0), -0.0));
  EXPECT_TRUE(same_real(sum_of(-1, 1), 0.0));
  EXPECT_TRUE(same_real(exact_sum(std::vector<double>()), 0.0));
}

TEST(ExactSums, OneRanksBadArgumentIsAnErrorOnAll) {
  const FreshComm comm;
  MPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
  const bool last = rank_in() == size_of() - 1;
  const double one = 1;
  double sum = 5;
  EXPECT_EQ(treefold_exact_sum(&one, last ? -1 : 1, &sum, comm), MPI_ERR_COUNT);
  EXPECT_EQ(treefold_exact_dot(&one, last ? nullptr : &one, 1, &sum, comm), MPI_ERR_BUFFER);
  EXPECT_EQ(sum, 5);
  EXPECT_THROW(exact_dot(std::vector<float>(2), std::vector<float>(last ? 3 : 2), comm), Error);
  EXPECT_EQ(treefold_exact_sum(&one, 1, &sum, comm), MPI_SUCCESS);
  EXPECT_EQ(sum, size_of());
}

}  // namespace
}  // namespace treefold::test
