#include "runtime/tune/race.hpp"

#include <gtest/gtest.h>

namespace treefold::runtime {
namespace {

TEST(Race, CountsWrongElementsAndTimesTheSlowestRank) {
  constexpr Seconds kDelay{0.002};
  const Team team(MPI_COMM_WORLD, true);
  Starter starter(team);
  const bool last = team.rank() == team.size() - 1;
  const std::vector<Contender> contenders{
      [&](const PlainCall& call) {
        call_stock(call, MPI_COMM_WORLD);
        if (last) sleep_for(kDelay);
      },
      [&](const PlainCall& call) {
        call_stock(call, MPI_COMM_WORLD);
        if (last) static_cast<double*>(call.receive)[4] += 1;
      },
      [](const PlainCall& /*call*/) {},
  };
  for (const auto collective : {Collective::Allreduce, Collective::Reduce, Collective::ReduceScatter}) {
    TrialData data(team, {.collective = collective, .count = 5, .root = team.size() - 1});
    const auto timings =
        race(team, starter, data, contenders, {.fresh_input = true, .budget = Seconds(0), .least_rounds = 1});
    EXPECT_EQ(timings[0].wrong, 0);
    EXPECT_GE(timings[0].median, kDelay);
    EXPECT_GT(timings[1].wrong, 0);
    EXPECT_GT(timings[2].wrong, timings[1].wrong);
  }
}

}  // namespace
}  // namespace treefold::runtime
