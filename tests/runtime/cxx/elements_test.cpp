#include "tests/runtime/cxx/support.hpp"

namespace treefold::test {
namespace {

TEST(Values, StandardOperatorsOnNumbers) {
  const ExpectPlanned planned;
  const int rank = rank_in();
  const int size = size_of();
  EXPECT_EQ(allreduce(rank + 1, std::plus()), size * (size + 1) / 2);
  EXPECT_EQ(allreduce(2.0, std::multiplies<double>()), 1 << size);
  EXPECT_EQ(allreduce(static_cast<signed char>(-rank), treefold::min), 1 - size);
  EXPECT_EQ(allreduce(rank == 0 ? ~0UL : 1UL, treefold::max), ~0UL);
  EXPECT_EQ(allreduce(1U << rank, std::bit_or()), (1U << size) - 1);
  EXPECT_EQ(allreduce(rank == 0, std::logical_and()), size == 1);
  EXPECT_EQ(allreduce(std::complex(1.0F, -2.0F), std::plus()), std::complex<float>(size, -2 * size));
  EXPECT_EQ(reduce(rank, treefold::max, size - 1), rank == size - 1 ? std::optional(rank) : std::nullopt);
  EXPECT_EQ(allreduce(std::pair(0.5, rank), treefold::max), std::pair(0.5, size - 1));
}

TEST(Values, HalfFloats) {
  EXPECT_EQ(allreduce(float16(0.25F), std::plus()), 0.25F * size_of());
  EXPECT_EQ(allreduce(bfloat16(rank_in() - 3.0F), treefold::min), -3);
  EXPECT_EQ(float16(2049.0F), 2048);
  EXPECT_EQ(bfloat16(259.0F), 260);
}

TEST(Values, EveryShapeOfOperatorKeepsRankOrder) {
  const ExpectPlanned planned;
  const Affine mine = affine_of(rank_in(), 0);
  const Affine expected = serial_fold(size_of(), 1, affine_of, compose)[0];
  EXPECT_EQ(allreduce(mine, compose), expected);
  EXPECT_EQ(allreduce(mine, +compose), expected);
  EXPECT_EQ(allreduce(mine, [](auto& f, const auto& g) noexcept { f = compose(f, g); }), expected);
  EXPECT_EQ(allreduce(mine, [](Affine& f, Affine& g) -> Affine& { return g = compose(f, g); }), expected);
  for (int root = 0; root < size_of(); ++root) {
    EXPECT_EQ(reduce(mine, compose, root), rank_in() == root ? std::optional(expected) : std::nullopt);
  }
}

TEST(Values, LambdasHoldState) {
  for (int modulus = 3; modulus < 6; ++modulus) {
    const auto add = [modulus](int a, int b) { return (a + b) % modulus; };
    EXPECT_EQ(allreduce(2, commutative(add)), 2 * size_of() % modulus);
  }
}

TEST(Ranges, MatchTheSerialFoldAtEverySize) {
  const ExpectPlanned planned;
  const int root = size_of() / 2;
  for (const std::size_t count : {0, 1, 3, 64, 65, 512, 513, 40001}) {
    const auto expected = serial_fold(size_of(), count, affine_of, compose);
    const auto in = input_of(rank_in(), count, affine_of);
    std::vector<Affine> out(count);
    allreduce(in, out, compose);
    EXPECT_TRUE(same_values(out, expected));

    out = in;
    allreduce(out, std::span(out), [](Affine f, Affine g) noexcept { return compose(f, g); });
    EXPECT_TRUE(same_values(out, expected));

    out = in;
    reduce(out, out, compose, root);
    EXPECT_TRUE(same_values(out, rank_in() == root ? expected : in));
  }
}

TEST(Ranges, NeedNoOutputOffTheRoot) {
  const int in[] = {1, 2};
  std::vector<int> out(rank_in() == 0 ? 2 : 0);
  reduce(in, out, std::plus(), 0);
  EXPECT_EQ(out, (rank_in() == 0 ? std::vector{size_of(), 2 * size_of()} : std::vector<int>()));
}

TEST(Ranges, AnOperatorThatThrowsFailsTheRanksThatWait) {
  if (size_of() == 1) GTEST_SKIP() << "nothing is combined";
  for (const std::size_t count : {1, 300, 40001}) {
    std::vector<int> in(count, 1);
    std::vector<int> out(count);
    if (rank_in() == size_of() - 1) in.back() = -1;
    bool threw = false;
    const auto add = [&](int a, int b) {
      if (a >= 0 && b >= 0) return a + b;
      threw = true;
      throw Refusal();
    };
    expect_failure(true, threw, [&] { allreduce(in, out, add); });
    threw = false;
    expect_failure(rank_in() == 0, threw, [&] { reduce(in, out, add, 0); });
    threw = false;
    Request request = allreduce_init(in, out, add);
    request.start();
    expect_failure(true, threw, [&] { request.wait(); });

    in.back() = 1;
    request.start();
    request.wait();
    EXPECT_TRUE(same_values(out, std::vector(count, size_of())));
  }
}

TEST(Ranges, BadArgumentsGoThroughTheErrorHandler) {
  const FreshComm comm;
  MPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
  std::vector<int> two(2);
  std::vector<int> three(3);
  EXPECT_THAT([&] { allreduce(two, three, std::plus(), comm); },
              testing::ThrowsMessage<Error>("the input has 2 elements but the output has 3"));
  EXPECT_THROW(reduce(1, std::plus(), size_of(), comm), Error);
  EXPECT_THROW(reduce(std::string(), std::plus(), -1, comm), Error);
}

TEST(Requests, SeveralOfEveryKindAreInFlightAtOnce) {
  const ExpectPlanned planned;
  const int last = size_of() - 1;
  auto maps = input_of(rank_in(), 9000, affine_of);
  std::vector<double> ones(50000, 1);
  Request first = iallreduce(maps, maps, compose);
  Future<std::string> text = iallreduce(text_of(rank_in(), 200000), std::plus());
  Request second = ireduce(ones, ones, std::plus(), last);
  Future<std::optional<int>> highest = ireduce(rank_in(), treefold::max, 0);
  Future<std::optional<std::string>> rooted = ireduce(text_of(rank_in()), std::plus(), last);
  Future<Affine> map = iallreduce(affine_of(rank_in(), 0), compose);
  EXPECT_EQ(allreduce(text_of(rank_in()), std::plus()), joined_text());

  const auto expected = serial_fold(size_of(), maps.size(), affine_of, compose);
  EXPECT_EQ(map.get(), expected[0]);
  EXPECT_EQ(rooted.get(), rank_in() == last ? std::optional(joined_text()) : std::nullopt);
  EXPECT_EQ(highest.get(), rank_in() == 0 ? std::optional(last) : std::nullopt);
  second.wait();
  EXPECT_EQ(ones.back(), rank_in() == last ? size_of() : 1);
  EXPECT_TRUE(text.get() == joined_text(200000));
  first.wait();
  EXPECT_TRUE(same_values(maps, expected));
}

TEST(Requests, TestingAloneCompletesThem) {
  auto text = iallreduce(text_of(rank_in(), 900000), std::plus());
  while (!text.test()) {
  }
  EXPECT_TRUE(text.get() == joined_text(900000));
}

TEST(Requests, PersistentOnesReadTheirInputAtEachStart) {
  std::array<long, 1> in{};
  std::array<long, 1> sum{};
  std::array<long, 1> at_root{};
  Request everywhere = allreduce_init(in, sum, std::plus());
  Request rooted = reduce_init(
      in, at_root, [](long a, long b) { return a + b; }, 0);
  for (in[0] = 1; in[0] < 5; ++in[0]) {
    everywhere.start();
    rooted.start();
    EXPECT_THROW(rooted.start(), Error);
    rooted.wait();
    everywhere.wait();
    EXPECT_EQ(sum[0], in[0] * size_of());
    EXPECT_EQ(at_root[0], rank_in() == 0 ? sum[0] : 0);
  }
}

TEST(Requests, DestructionWaits) {
  std::array<int, 1> value{1};
  {
    const Request request = iallreduce(value, value, [](int a, int b) { return a + b; });
  }
  EXPECT_EQ(value[0], size_of());
}

}  // namespace
}  // namespace treefold::test
