// Whatever the plan and the transport, the result is the serial fold's.
#include <fmt/format.h>
#include <unistd.h>

#include <numeric>
#include <random>
#include <set>

#include "runtime/comm/admission.hpp"
#include "tests/support/counts.hpp"
#include "tests/support/oracle.hpp"
#include "tests/support/world.hpp"
#include "tests/system/reductions/rig/calls.hpp"

namespace treefold::test {
namespace {

using runtime::Transport;

// Steers the calls on a communicator, and names the choice in any failure.
class Steered {
 public:
  Steered(MPI_Comm comm, std::string_view algorithm, Transport transport, planner::Bytes segment)
      : trace_(__FILE__, __LINE__,
               fmt::format("algorithm '{}', transport {}, segment {}", algorithm,
                           transport == Transport::Mpi ? "mpi" : "auto", segment)) {
    runtime::Session& session = runtime::session_of(comm);
    session.constrain({std::string(algorithm), segment});
    session.use(transport);
  }

 private:
  testing::ScopedTrace trace_;
};

template <class Body>
void for_every_algorithm_and_transport(planner::Bytes segment, Body body) {
  const ExpectPlanned planned;
  for (const Transport transport : {Transport::Auto, Transport::Mpi}) {
    const FreshComm comm;
    for (const std::string_view algorithm : planner::algorithm_names()) {
      const Steered steered(comm, algorithm, transport, segment);
      body(comm);
    }
  }
}

TEST(Plans, WholeMessages) {
  for_every_algorithm_and_transport(0, [](MPI_Comm comm) {
    for (const int count : {1, 77, 2500})
      EXPECT_TRUE(
          every_kind_reduces_right(double_sum(), {.count = count, .root = count % size_of(), .comm = comm}));
    EXPECT_TRUE(
        every_kind_reduces_right(matrix_product(), {.count = 30, .root = size_of() / 2, .comm = comm}));
    EXPECT_TRUE(reduces_right(double_sum(), {.count = 40001, .comm = comm}));
  });
}

TEST(Plans, ShortSegments) {
  for_every_algorithm_and_transport(200, [](MPI_Comm comm) {
    for (const Monoid& monoid : {double_sum(), matrix_product(), padded_sum()})
      EXPECT_TRUE(every_kind_reduces_right(monoid, {.count = 61, .root = size_of() - 1, .comm = comm}));
  });
}

// Such a call copies only a part of its input at a time. Each slice of a ring has an order of its own.
TEST(Plans, ALongReduceScatterHasTheBitsOfTheAllreduceThatServesIt) {
  if (size_of() != 3) GTEST_SKIP();
  constexpr int kBlock = 400'009;
  constexpr int kCount = 3 * kBlock;
  const ExpectPlanned planned;
  const FreshComm comm;
  runtime::Session& session = runtime::session_of(comm);
  const planner::Plan ring = planner::choose(session.machine(), {.count = kCount}, {"ring"}).plan;
  auto plans = std::make_shared<planner::PlanSet>();
  for (const auto collective : {planner::Collective::Allreduce, planner::Collective::ReduceScatter})
    plans->rules.push_back({.collective = collective, .ranks = 3, .plan = ring});
  session.use_plans(plans);

  const auto input = input_of(rank_in(), kCount, [](int rank, std::size_t i) {
    return 1 / static_cast<float>(1 + noise(1, rank, i) % 1000);
  });
  std::vector<float> sums(kCount);
  std::vector<float> block(kBlock);
  treefold_allreduce(input.data(), sums.data(), kCount, MPI_FLOAT, MPI_SUM, comm);
  treefold_reduce_scatter_block(input.data(), block.data(), kBlock, MPI_FLOAT, MPI_SUM, comm);
  EXPECT_TRUE(std::ranges::equal(block, std::span(sums).subspan(block.size() * rank_in(), kBlock)));

  EXPECT_TRUE(reduces_right(double_sum(), {Kind::Scatter, 200'003, 0, true, comm}));
  EXPECT_TRUE(reduces_right(padded_sum(), {Kind::ScatterBlock, 200'003, 0, true, comm}));
}

// The planner keeps these for hosts of many ranks.
TEST(Plans, LevelsThatStartWithARing) {
  const int ranks = size_of();
  if (ranks <= 4) GTEST_SKIP();
  using Mode = planner::Level::Mode;
  planner::Levels levels{.order = std::vector<int>(ranks),
                         .levels = {{Mode::Scatter, {4, ranks - 4}}, {Mode::Exchange, {ranks}}},
                         .ring = true};
  std::iota(levels.order.begin(), levels.order.end(), 0);
  const ExpectPlanned planned;
  const FreshComm comm;
  for (const auto& order : {planner::combine_order(ranks), {}}) {
    for (const auto& [kind, collective] : {std::pair(Kind::Allreduce, planner::Collective::Allreduce),
                                           std::pair(Kind::Reduce, planner::Collective::Reduce)}) {
      runtime::session_of(comm).use_plan(
          {.collective = collective, .ranks = ranks, .segment = 200'000, .shape = levels, .order = order}, 0);
      for (const int count : {3, 70'001}) {
        for (const bool in_place : {false, true})
          EXPECT_TRUE(reduces_right(double_sum(), {kind, count, 2, in_place, comm}));
      }
    }
  }
}

// A family that cannot do a call is passed over in silence, which would empty the tests above.
TEST(Plans, EveryAlgorithmCanBeForced) {
  if (size_of() < 8) GTEST_SKIP();
  const planner::Machine& machine = runtime::session_of(MPI_COMM_WORLD).machine();
  for (const std::string_view algorithm : planner::algorithm_names()) {
    std::set<std::string> chosen;
    for (const auto collective :
         {planner::Collective::Allreduce, planner::Collective::ReduceScatter, planner::Collective::Scan})
      chosen.insert(planner::choose(machine, {collective, 2500}, {std::string(algorithm)}).plan.algorithm);
    EXPECT_TRUE(chosen.contains(std::string(algorithm))) << algorithm;
  }
}

// Element i puts the two large values on the i-th pair of ranks, so the order of combines shows in the sum.
TEST(Plans, SameBitsOnEveryRankAndEveryCall) {
  const int ranks = size_of();
  const auto input = input_of(rank_in(), ranks * ranks, [&](int rank, std::size_t i) {
    return rank == static_cast<int>(i) / ranks ? 1e6F : rank == static_cast<int>(i) % ranks ? -1e6F : 0.01F;
  });
  for_every_algorithm_and_transport(0, [&](MPI_Comm comm) {
    std::vector<float> on_rank_0;
    for (const int late : {0, ranks - 1}) {
      if (rank_in() == late) usleep(300);
      std::vector<float> sums(input.size());
      treefold_allreduce(input.data(), sums.data(), ranks * ranks, MPI_FLOAT, MPI_SUM, comm);
      if (on_rank_0.empty()) {
        on_rank_0 = sums;
        MPI_Bcast(on_rank_0.data(), ranks * ranks, MPI_FLOAT, 0, comm);
      }
      EXPECT_TRUE(same_values(sums, on_rank_0));
    }
  });
}

// The order is that of other hosts than the plans are made for, so most messages carry several operands.
TEST(Plans, AnyMessagesKeepAFixedOrderToTheBit) {
  const ExpectPlanned planned;
  std::vector<planner::Placement> elsewhere;
  for (int rank = 0; rank < size_of(); ++rank) elsewhere.push_back({std::to_string(noise(5, rank, 0) % 3)});
  const auto order = planner::combine_order(planner::Machine::unmeasured(elsewhere), true);
  const auto input = [](int rank, std::size_t i) {
    return static_cast<float>(noise(1, rank, i) % 9973) / 37 - 130;
  };
  const auto fold = [&](const auto& self, planner::CombineOrder::Subtree subtree, std::size_t i) -> float {
    if (subtree.size() == 1) return input(order->ranks()[subtree.first], i);
    const auto [left, right] = order->halves(subtree);
    return self(self, left, i) + self(self, right, i);
  };
  const FreshComm comm;
  runtime::Session& session = runtime::session_of(comm);
  for (const int count : {1, 50, 30000}) {
    const std::vector<float> mine = input_of(rank_in(), count, input);
    const std::vector<float> expected =
        input_of(0, count, [&](int, std::size_t i) { return fold(fold, order->whole(), i); });
    for (const std::string_view algorithm : planner::algorithm_names()) {
      planner::Plan plan =
          planner::choose(session.machine(), {.count = mine.size(), .element = 4}, {std::string(algorithm)})
              .plan;
      plan.order = order;
      session.use_plan(plan);
      for (int repeat = 0; repeat < 3; ++repeat) {
        std::vector<float> sums = mine;
        treefold_allreduce(repeat == 0 ? MPI_IN_PLACE : mine.data(), sums.data(), count, MPI_FLOAT, MPI_SUM,
                           comm);
        EXPECT_TRUE(same_values(sums, expected)) << algorithm << ", count " << count;
      }
    }
  }
}

// All ranks draw the same numbers.
class Draws {
 public:
  explicit Draws(std::uint64_t seed) : engine_(seed) {}
  int below(std::size_t limit) { return static_cast<int>(engine_() % limit); }
  int of_any_magnitude(int bits) { return below(std::size_t{2} << below(bits)); }
  template <class Items>
  auto one_of(const Items& items) {
    return items[below(std::size(items))];
  }

 private:
  std::mt19937_64 engine_;
};

void check_random_call(Draws& draw, MPI_Comm comm) {
  const std::array monoids{draw.one_of(predefined_monoids()), double_sum(), matrix_product(), padded_sum(),
                           user_int_sum()};
  const Monoid monoid = draw.one_of(monoids);
  const Call call{.kind = draw.one_of(kEveryKind),
                  .count = draw.of_any_magnitude(13),
                  .root = draw.below(size_of(comm)),
                  .in_place = draw.below(2) == 0,
                  .comm = comm,
                  .offset = static_cast<std::size_t>(draw.below(4)),
                  .seed = static_cast<std::uint64_t>(draw.below(1000000))};
  const std::string_view algorithm = draw.below(4) == 0 ? "" : draw.one_of(planner::algorithm_names());
  const planner::Bytes segment = draw.below(2) * (1 + call.count * monoid.extent / (1 + draw.below(9)));
  const Steered steered(comm, algorithm, draw.below(3) == 0 ? Transport::Mpi : Transport::Auto, segment);
  for (int repeat = 0; repeat < 3; ++repeat) {  // a later call takes the cached path
    if (draw.below(2 * static_cast<std::size_t>(size_of(comm))) == rank_in(comm)) usleep(200);
    EXPECT_TRUE(reduces_right(monoid, call));
  }
}

// Explore with --gtest_shuffle --gtest_repeat=N, and replay with the --gtest_random_seed that is printed.
TEST(Plans, RandomCallsOnRandomCommunicators) {
  const ExpectPlanned planned;
  std::uint64_t seed = GTEST_FLAG_GET(shuffle) ? testing::UnitTest::GetInstance()->random_seed() : 1;
  MPI_Bcast(&seed, 1, MPI_UINT64_T, 0, MPI_COMM_WORLD);
  for (std::uint64_t round = 0; round < 16; ++round) {
    const std::uint64_t bits = noise(seed, rank_in(), round);
    const FreshComm comm(static_cast<int>(bits % 8 < round % 4), static_cast<int>(bits >> 40));
    Draws draw(noise(seed, 0, round));
    for (int call = 0; call < 20; ++call) check_random_call(draw, comm);
  }
}

}  // namespace
}  // namespace treefold::test
