#include <map>
#include <numeric>
#include <span>
#include <string>

#include "tests/support/counts.hpp"
#include "tests/support/world.hpp"
#include "treefold/treefold.hpp"

namespace treefold::test {
namespace {

std::string letters_of_ranks_below(int end) {
  std::string letters;
  for (int rank = 0; rank < end; ++rank)
    letters.append(1 + 20'000 * (rank % 2), static_cast<char>('a' + rank));
  return letters;
}

TEST(Scans, ObjectsCombineInRankOrder) {
  const ExpectPlanned planned;
  const int rank = rank_in();
  const std::string own = letters_of_ranks_below(rank + 1).substr(letters_of_ranks_below(rank).size());
  EXPECT_EQ(scan(own, std::plus()), letters_of_ranks_below(rank + 1));
  EXPECT_EQ(exscan(own, std::plus()), rank == 0 ? std::nullopt : std::optional(letters_of_ranks_below(rank)));
}

TEST(Scans, NumbersAndRanges) {
  const ExpectPlanned planned;
  const int rank = rank_in();
  EXPECT_EQ(scan(1, std::plus()), rank + 1);
  EXPECT_EQ(exscan(rank, [](int /*left*/, int right) { return right; }).value_or(-1), rank - 1);
  std::vector<long> values(3000, 2);
  exscan(values, values, [](long left, long right) { return left + right; });
  EXPECT_EQ(values, std::vector<long>(3000, 2L * std::max(rank, 1)));
  scan(std::vector<long>(3000, 1), values, std::plus());
  EXPECT_EQ(values, std::vector<long>(3000, rank + 1));
}

TEST(Scans, AnExceptionLeavesNoRankWaiting) {
  const auto refuse = [](const std::string&, const std::string&) -> std::string {
    throw std::runtime_error("no");
  };
  if (rank_in() == 0) {
    try {
      scan(std::string("x"), refuse);
    } catch (const std::runtime_error&) {  // only if the plan has it combine for others
    }
  } else {
    EXPECT_THROW(scan(std::string("x"), refuse), std::runtime_error);
  }
  EXPECT_EQ(scan(1, std::plus()), rank_in() + 1);
}

TEST(Broadcasts, ValuesObjectsAndSpansComeFromTheRoot) {
  for (int root = 0; root < size_of(); ++root) {
    int number = rank_in();
    std::map<std::string, int> object{{std::to_string(rank_in()), 1}};
    std::vector<short> elements(70'000, static_cast<short>(rank_in()));
    broadcast(number, root);
    broadcast(object, root);
    broadcast(std::span(elements), root);
    barrier();
    EXPECT_EQ(number, root);
    EXPECT_EQ(object, (std::map<std::string, int>{{std::to_string(root), 1}}));
    EXPECT_EQ(elements, std::vector<short>(70'000, static_cast<short>(root)));
  }
}

TEST(ReduceScatter, EachRankGetsItsBlockInEveryForm) {
  const ExpectPlanned planned;
  std::vector<int> in(2 * static_cast<std::size_t>(size_of()));
  std::iota(in.begin(), in.end(), 0);
  const std::vector right{2 * rank_in() * size_of(), (2 * rank_in() + 1) * size_of()};
  std::array<std::vector<int>, 3> out{std::vector<int>(2), std::vector<int>(2), std::vector<int>(2)};
  reduce_scatter(in, out[0], std::plus());
  ireduce_scatter(in, out[1], [](int left, int right) noexcept { return left + right; }).wait();
  Request persistent = reduce_scatter_init(in, out[2], std::plus());
  persistent.start();
  persistent.wait();
  for (const std::vector<int>& block : out) EXPECT_EQ(block, right);
}

}  // namespace
}  // namespace treefold::test
