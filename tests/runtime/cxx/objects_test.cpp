#include <deque>
#include <forward_list>
#include <list>
#include <map>
#include <queue>
#include <set>
#include <unordered_map>

#include "runtime/comm/admission.hpp"
#include "tests/runtime/cxx/support.hpp"

namespace treefold::test {

// Move-only, with no default constructor, and with a Codec that can be told to fail.
struct Fragile {
  enum class Fault : std::uint8_t { None, InWrite, InRead, ReadsTooLittle };
  explicit Fragile(std::string text, Fault fault)
      : text(std::make_unique<std::string>(std::move(text))), fault(fault) {}
  std::unique_ptr<std::string> text;
  Fault fault;
  static inline bool threw = false;
};

// Large on the wire alone, since filling that much memory takes many seconds.
struct Bulk {
  int mebibytes;
};

}  // namespace treefold::test

template <>
struct treefold::Codec<treefold::test::Bulk> {
  static void write(Writer& out, const test::Bulk& bulk) {
    out.write(bulk.mebibytes);
    std::string block;
    for (int i = 0; i < bulk.mebibytes; ++i) out.write(block.assign(1 << 20, static_cast<char>(i)));
  }
  // Counts the blocks that came intact.
  static test::Bulk read(Reader& in) {
    test::Bulk bulk{0};
    std::string block;
    for (int i = 0, blocks = in.read<int>(); i < blocks; ++i) {
      bulk.mebibytes += in.read<std::string>() == block.assign(1 << 20, static_cast<char>(i)) ? 1 : 0;
    }
    return bulk;
  }
};

template <>
struct treefold::Codec<treefold::test::Fragile> {
  using Fault = test::Fragile::Fault;

  static void fail_if(bool failing) {
    test::Fragile::threw |= failing;
    if (failing) throw test::Refusal();
  }
  static void write(Writer& out, const test::Fragile& value) {
    out.write(value.fault, *value.text);
    fail_if(value.fault == Fault::InWrite);
  }
  static test::Fragile read(Reader& in) {
    const auto fault = in.read<Fault>();
    fail_if(fault == Fault::InRead);
    return test::Fragile(fault == Fault::ReadsTooLittle ? "" : in.read<std::string>(), fault);
  }
};

namespace treefold::test {
namespace {

void append(Fragile& left, Fragile& right) { *left.text += *right.text; }

template <class T>
void expect_to_cross_intact(const T& value) {
  const auto keep_left = [](T&, T&) {};
  EXPECT_TRUE(allreduce(rank_in() == 0 ? value : T(), keep_left) == value) << typeid(T).name();
}

TEST(Objects, StandardTypesWorkAsTheyAre) {
  using Choice = std::variant<std::monostate, int, std::string>;
  expect_to_cross_intact(std::vector<bool>{true, false, true});
  expect_to_cross_intact(std::vector<std::vector<double>>{{}, std::vector(254, 1.0), std::vector(255, 2.0)});
  expect_to_cross_intact(
      std::tuple(std::deque{1, 2}, std::list<std::u32string>{U"é"}, std::forward_list{3, 1, 2}));
  expect_to_cross_intact(
      std::multimap<int, std::multiset<int, std::greater<>>>{{1, {2, 2, 3}}, {1, {}}, {0, {4}}});
  expect_to_cross_intact(std::unordered_map<std::string, std::optional<std::string>>{{"a", "b"}, {"", {}}});
  expect_to_cross_intact(std::array<Choice, 3>{Choice("x"), Choice(), Choice(7)});
  expect_to_cross_intact(std::queue<std::pair<std::string, char>>({{"first", 1}, {"second", 2}}));
}

TEST(Objects, TopThreeInAPriorityQueue) {
  using Heap = std::priority_queue<int, std::vector<int>, std::greater<>>;
  Heap mine;
  for (int i = 0; i < 3; ++i) mine.push(i * size_of() + rank_in());
  const Heap top = allreduce(mine, commutative([](Heap& left, Heap& right) {
                               for (; !right.empty(); right.pop()) left.push(right.top());
                               while (left.size() > 3) left.pop();
                             }));
  EXPECT_EQ(top.size(), 3);
  EXPECT_EQ(top.top(), 3 * size_of() - 3);
}

TEST(Objects, EveryAlgorithmMatchesTheSerialFold) {
  using Counts = std::map<std::uint64_t, int>;
  const auto counts_of = [](int rank) {
    Counts counts;
    for (std::size_t i = 0; i < noise(8, rank, 0) % 50; ++i) ++counts[noise(9, rank, i) % 100];
    return counts;
  };
  const auto add = [](Counts left, const Counts& right) {
    for (const auto& [key, count] : right) left[key] += count;
    return left;
  };
  const ExpectPlanned planned;
  const FreshComm comm;
  for (const std::string_view algorithm : planner::algorithm_names()) {
    SCOPED_TRACE(algorithm);
    runtime::session_of(comm).constrain({.algorithm = std::string(algorithm)});
    EXPECT_EQ(allreduce(counts_of(rank_in()), commutative(add), comm), fold_of_ranks(counts_of, add));
    for (const std::size_t longest : {100, 700000}) {
      const std::string mine = text_of(rank_in(), longest);
      const std::string expected = joined_text(longest);
      EXPECT_TRUE(allreduce(mine, std::plus(), comm) == expected);
      for (int root = 0; root < size_of(); root += 2) {
        const auto result = reduce(mine, std::plus(), root, comm);
        EXPECT_TRUE(rank_in() == root ? result == expected : !result) << "root " << root;
      }
      EXPECT_TRUE(mine == text_of(rank_in(), longest));
    }
  }
}

TEST(Objects, CrossIntactAtEveryBoundaryOfAFrame) {
  for (const std::size_t boundary : {56, 32 << 10, 256 << 10}) {
    for (std::size_t size = boundary - 19; size <= boundary - 7; ++size)
      expect_to_cross_intact(std::string(size, 'x'));
  }
}

TEST(Objects, AnOperatorThatThrowsFailsTheRanksThatWait) {
  if (size_of() == 1) GTEST_SKIP() << "nothing is combined";
  for (int culprit = 0; culprit < size_of(); ++culprit) {
    const std::string mine(100000, rank_in() == culprit ? '!' : '.');
    bool threw = false;
    const auto join = [&](std::string& left, const std::string& right) {
      threw |= left[0] == '!' || right[0] == '!';
      if (threw) throw Refusal();
      left += right;
    };
    expect_failure(true, threw, [&] { allreduce(mine, join); });
    threw = false;
    expect_failure(rank_in() == 1, threw, [&] { reduce(mine, join, 1); });
    threw = false;
    expect_failure(true, threw, [&] { iallreduce(mine, join).get(); });
    EXPECT_EQ(allreduce(text_of(rank_in()), std::plus()), joined_text());
  }
}

TEST(Objects, ACodecThatThrowsFailsTheRanksThatWait) {
  using enum Fragile::Fault;
  if (size_of() == 1) GTEST_SKIP() << "nothing is sent";
  for (const Fragile::Fault fault : {InWrite, InRead}) {
    Fragile::threw = false;
    Fragile mine(std::string(600000, '.'), rank_in() == 0 ? None : fault);
    expect_failure(rank_in() == 0, Fragile::threw, [&] { reduce(std::move(mine), append, 0); });
  }
  EXPECT_THAT([] { allreduce(Fragile("text", ReadsTooLittle), append); },
              testing::ThrowsMessage<Error>(testing::HasSubstr("read less than was written")));
  EXPECT_EQ(*allreduce(Fragile(text_of(rank_in()), None), append).text, joined_text());
}

TEST(Objects, MayExceedTwoGibibytes) {
  if (size_of() != 2) GTEST_SKIP() << "once is enough";
  const auto add = [](Bulk left, Bulk right) { return Bulk{left.mebibytes + right.mebibytes}; };
  const auto result = reduce(Bulk{rank_in() == 1 ? 2049 : 0}, add, 0);
  EXPECT_EQ(result ? result->mebibytes : -1, rank_in() == 0 ? 2049 : -1);
}

}  // namespace
}  // namespace treefold::test
