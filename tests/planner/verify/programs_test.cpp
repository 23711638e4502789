// Steps written by hand, each with one mistake.
#include <gmock/gmock.h>

#include "planner/verify/verify.hpp"

namespace treefold::planner {
namespace {

using testing::HasSubstr;
using testing::Optional;

constexpr Buffer kIn = Buffer::Input;
constexpr Buffer kOut = Buffer::Output;
constexpr Buffer kTmp = Buffer::FirstScratch;
constexpr Goal kAllreduce{.collective = Collective::Allreduce, .ordered = true};
constexpr Goal kReduce{.collective = Collective::Reduce};

Step send(Rank peer, Buffer from) { return {.action = Action::Send, .peer = peer, .left = from}; }
Step post(Rank peer, Buffer into) { return {.action = Action::Post, .peer = peer, .target = into}; }
Step finish(Rank peer, int started) { return {.action = Action::Finish, .peer = peer, .started = started}; }
Step receive(Rank peer, int started) { return {.action = Action::Receive, .peer = peer, .started = started}; }
Step copy(Buffer from, Buffer into) { return {.action = Action::Copy, .left = from, .target = into}; }
Step combine(Buffer left, Buffer right) {
  return {.action = Action::Combine, .left = left, .right = right, .target = kOut};
}
Step fold(Rank peer, int started, Buffer left, Buffer right) {
  return {
      .action = Action::Fold, .peer = peer, .started = started, .left = left, .right = right, .target = kOut};
}
Program program_of(std::vector<Step> steps) { return {.steps = std::move(steps), .scratch = {Scratch{}}}; }

std::vector<Program> exchange_of_two() {
  return {program_of({post(1, kTmp), send(1, kIn), fold(1, 0, kIn, kTmp), finish(1, 1)}),
          program_of({post(0, kTmp), send(0, kIn), fold(0, 0, kTmp, kIn), finish(0, 1)})};
}

// Rank 1 sends its input to rank 0, which does `steps`.
std::vector<Program> reduce_of_two(std::vector<Step> steps) {
  return {program_of(std::move(steps)), program_of({send(0, kIn), finish(0, 0)})};
}

auto says(const char* words) { return Optional(HasSubstr(words)); }

TEST(VerifySteps, AcceptsCorrectSteps) {
  EXPECT_EQ(find_fault(exchange_of_two(), kAllreduce), std::nullopt);
  EXPECT_EQ(find_fault(reduce_of_two({post(1, kTmp), fold(1, 0, kIn, kTmp)}), kReduce), std::nullopt);
}

TEST(VerifySteps, FindsALostOrRepeatedContribution) {
  EXPECT_THAT(find_fault(reduce_of_two({post(1, kOut), receive(1, 0)}), kReduce),
              says("the result on rank 0 lacks the contribution of rank 0"));
  EXPECT_THAT(find_fault(reduce_of_two({post(1, kTmp), fold(1, 0, kIn, kTmp), combine(kOut, kIn)}), kReduce),
              says("holds the contribution of rank 0 twice"));
  EXPECT_THAT(find_fault(reduce_of_two({post(1, kTmp), receive(1, 0)}), kReduce), says("never written"));
}

TEST(VerifySteps, ChecksEverySlice) {
  auto programs = reduce_of_two({post(1, kTmp), receive(1, 0), copy(kIn, kOut), combine(kOut, kTmp)});
  for (Program& program : programs) {
    program.parts = 3;
    program.scratch = {{{0, 3}}};
    for (Step& step : program.steps) step.slice = {0, 3};
  }
  EXPECT_EQ(find_fault(programs, kReduce), std::nullopt);
  programs[0].steps.back().slice = {0, 2};
  EXPECT_THAT(find_fault(programs, kReduce), says("(part 2 of 3) lacks the contribution of rank 1"));
  programs[0].scratch = {{{0, 2}}};
  EXPECT_THAT(find_fault(programs, kReduce), says("overruns a scratch buffer"));
}

TEST(VerifySteps, DemandsRankOrderOnlyWhereItIsClaimed) {
  const auto programs = reduce_of_two({post(1, kTmp), fold(1, 0, kTmp, kIn)});
  EXPECT_EQ(find_fault(programs, kReduce), std::nullopt);
  EXPECT_THAT(find_fault(programs, {.collective = Collective::Reduce, .ordered = true}),
              says("rank 1 comes before rank 0"));
}

TEST(VerifySteps, DemandsTheSameBitsOnAllRanks) {
  auto programs = exchange_of_two();
  programs[1].steps[2] = fold(0, 0, kIn, kTmp);
  EXPECT_THAT(find_fault(programs, {.collective = Collective::Allreduce}),
              says("rank 1 is combined in another order than on rank 0"));
}

TEST(VerifySteps, FindsADeadlockThatBufferedSendsWouldHide) {
  const std::vector programs{program_of({send(1, kIn), finish(1, 0), post(1, kTmp), fold(1, 2, kIn, kTmp)}),
                             program_of({send(0, kIn), finish(0, 0), post(0, kTmp), fold(0, 2, kTmp, kIn)})};
  EXPECT_EQ(find_fault(programs, kAllreduce),
            "deadlock: rank 0 (step 1) waits for rank 1 (step 1), which waits for rank 0");
}

TEST(VerifySteps, FindsUnmatchedMessages) {
  EXPECT_THAT(find_fault(reduce_of_two({copy(kIn, kOut)}), kReduce), says("rank 0 never receives"));
  EXPECT_THAT(
      find_fault(reduce_of_two({post(1, kTmp), post(1, kOut), receive(1, 0), receive(1, 1)}), kReduce),
      says("rank 0, step 1: rank 1 never sends"));
  EXPECT_THAT(find_fault(reduce_of_two({post(1, kTmp)}), kReduce), says("never waited for"));
}

TEST(VerifySteps, FindsABufferTouchedInFlight) {
  EXPECT_THAT(find_fault(reduce_of_two({post(1, kTmp), combine(kIn, kTmp), receive(1, 0)}), kReduce),
              says("reads a buffer that is still being received into"));
  EXPECT_THAT(find_fault(reduce_of_two({post(1, kTmp), copy(kIn, kTmp), receive(1, 0)}), kReduce),
              says("writes to a buffer that is still being received into"));
  const std::vector in_place{
      program_of({post(1, kTmp), send(1, kOut), fold(1, 0, kOut, kTmp), finish(1, 1)}),
      program_of({post(0, kTmp), send(0, kOut), finish(0, 1), fold(0, 0, kTmp, kOut)})};
  EXPECT_THAT(find_fault(in_place, {.in_place = true}),
              says("rank 0, step 2: it writes to a buffer that is still being sent"));
}

TEST(VerifySteps, ProtectsTheCallersBuffers) {
  EXPECT_THAT(find_fault(reduce_of_two({post(1, kIn), receive(1, 0)}), kReduce),
              says("writes to the send buffer"));
  EXPECT_THAT(find_fault(exchange_of_two(), kReduce), says("only the root has a receive buffer"));
  EXPECT_THAT(find_fault(exchange_of_two(), {.in_place = true}), says("a call in place"));
}

TEST(VerifySteps, KnowsThatAFoldMayLeaveItsLandingEmpty) {
  EXPECT_THAT(find_fault(reduce_of_two({post(1, kTmp), fold(1, 0, kIn, kTmp), combine(kIn, kTmp)}), kReduce),
              says("holds no value"));
}

TEST(VerifySteps, FindsFaultsThatNeedSeveralSegments) {
  auto programs = reduce_of_two({post(1, kTmp), fold(1, 0, kIn, kTmp)});
  programs[0].steps[1].lag = 1;
  EXPECT_THAT(find_fault(programs, kReduce), says("a later segment has reused its scratch buffer"));
  programs[0].scratch_copies = 2;
  EXPECT_EQ(find_fault(programs, kReduce), std::nullopt);
  for (Step& step : programs[1].steps) step.lag = 2;
  EXPECT_THAT(find_fault(programs, kReduce), says("the pipeline can deadlock"));

  std::vector two_messages{program_of({post(1, kTmp), receive(1, 0), post(1, kTmp), fold(1, 2, kIn, kTmp)}),
                           program_of({send(0, kIn), send(0, kIn), finish(0, 0), finish(0, 1)})};
  EXPECT_EQ(find_fault(two_messages, kReduce), std::nullopt);
  two_messages[0].scratch_copies = 2;
  for (Program& program : two_messages) program.steps[2].lag = program.steps[3].lag = 1;
  EXPECT_THAT(find_fault(two_messages, kReduce), says("segments in another order"));
}

}  // namespace
}  // namespace treefold::planner
