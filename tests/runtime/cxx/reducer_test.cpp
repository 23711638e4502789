#include <unistd.h>

#include <fstream>

#include "runtime/comm/admission.hpp"
#include "runtime/platform/clock.hpp"
#include "tests/runtime/cxx/support.hpp"

namespace treefold::test {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

// Shows the order of its combines.
std::string bracket(const std::string& left, const std::string& right) { return "(" + left + right + ")"; }

class Reducers : public testing::Test {
 protected:
  // With known costs, so that only one test has to measure the machine.
  Reducers() {
    runtime::Session& session = runtime::session_of(comm_);
    session.use_profile(planner::builtin_profile(session.placements()));
  }
  ~Reducers() override { std::filesystem::remove(file_); }

  const FreshComm comm_;
  const std::filesystem::path file_ = testing::TempDir() + "reducer-" + std::to_string(getpid()) + ".json";
};

TEST_F(Reducers, MeasureTheMachineAndReduceInRankOrder) {
  if (size_of() > 3) GTEST_SKIP() << "measuring many ranks is tested elsewhere";
  Reducer reducer(text_of(rank_in()), std::plus());
  EXPECT_THAT(reducer.describe(), HasSubstr("t_m "));
  const ExpectPlanned planned;
  EXPECT_EQ(reducer.allreduce(text_of(rank_in())), joined_text());
  EXPECT_EQ(reducer.iallreduce(text_of(rank_in())).get(), joined_text());
}

TEST_F(Reducers, ServeEveryRootAndSize) {
  Reducer reducer(std::string("sample"), std::plus(), comm_);
  for (int root = 0; root < size_of(); ++root) {
    const auto expected = rank_in() == root ? std::optional(joined_text(90000)) : std::nullopt;
    EXPECT_TRUE(reducer.reduce(text_of(rank_in(), 90000), root) == expected);
    EXPECT_TRUE(reducer.ireduce(text_of(rank_in(), 90000), root).get() == expected);
  }
}

TEST_F(Reducers, GiveAnExpensiveOperatorTheFewestCombinesInARow) {
  const auto depth = [](int left, int right) {
    runtime::sleep_for(runtime::Seconds(0.002));
    return std::max(left, right) + 1;
  };
  Reducer reducer(0, commutative(depth), comm_);
  EXPECT_LE(reducer.allreduce(0), std::bit_width(size_of() - 1U) + 1);
}

TEST_F(Reducers, CombineInTheSameOrderAfterReloading) {
  const std::string mine = std::to_string(rank_in());
  Reducer measured(mine, commutative(bracket), comm_);
  measured.save(file_);
  auto loaded = load_reducer<std::string>(file_, commutative(bracket), comm_);
  EXPECT_EQ(loaded.allreduce(mine), measured.allreduce(mine));
  EXPECT_EQ(loaded.reduce(mine, 0), measured.reduce(mine, 0));
}

TEST_F(Reducers, FollowASavedPlan) {
  if (size_of() != 3) GTEST_SKIP() << "the plan is for 3 ranks";
  const std::filesystem::path sample = TREEFOLD_SOURCE_DIR "/tests/runtime/cxx/reducer-v1.json";
  auto reducer = load_reducer<std::string>(sample, commutative(std::plus()), comm_);
  EXPECT_EQ(reducer.allreduce(std::to_string(rank_in())), "021");
  EXPECT_THAT([&] { load_reducer<std::string>(sample, bracket, comm_); },
              ThrowsMessage<Error>(HasSubstr("does not keep rank order")));
}

TEST_F(Reducers, ABadFileIsAnErrorOnEveryRank) {
  const auto load = [&] { load_reducer<std::string>(file_, bracket, comm_); };
  EXPECT_THAT(load, ThrowsMessage<Error>(HasSubstr("reducer-")));
  std::ofstream(file_) << "{";
  EXPECT_THROW(load(), Error);
  Reducer alone(std::string("a"), bracket, MPI_COMM_SELF);
  alone.save(file_);
  if (size_of() > 1) {
    EXPECT_THAT(load, ThrowsMessage<Error>(HasSubstr("no plan for")));
  }
  EXPECT_THROW(Reducer(std::string("a"), bracket, comm_).save(file_ / "inside-a-file"), Error);
}

TEST_F(Reducers, AnOperatorThatThrowsOnOneSampleFailsEveryRank) {
  const bool last = rank_in() == size_of() - 1;
  const auto fussy = [](bool bad, bool) { return bad ? throw Refusal() : false; };
  expect_failure(true, last, [&] { Reducer(last, fussy, comm_); });
}

}  // namespace
}  // namespace treefold::test
