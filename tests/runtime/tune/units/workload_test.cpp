#include "runtime/observe/workload.hpp"

#include <gmock/gmock.h>

#include <set>

#include "planner/formats/files.hpp"
#include "runtime/tune/open_mpi.hpp"

namespace treefold::runtime {
namespace {

using testing::ElementsAre;
using testing::FieldsAre;
using testing::HasSubstr;

std::string sample_text() {
  return planner::read_text(TREEFOLD_SOURCE_DIR "/tests/runtime/tune/samples/workload-1.json");
}
Workload sample() { return parse_workload(sample_text(), "sample"); }

TEST(Workload, ReadsWhatItWrites) {
  const std::string text = to_text(sample());
  EXPECT_EQ(sample().size(), 5);
  EXPECT_EQ(to_text(parse_workload(text, "written")), text);
}

TEST(Workload, Version2Loads) {
  const Workload workload = parse_workload(
      planner::read_text(TREEFOLD_SOURCE_DIR "/tests/runtime/tune/samples/workload-2.json"), "sample");
  EXPECT_THAT(workload_agenda(workload, 8).cases, ElementsAre(FieldsAre(Collective::Bcast, 8, 1, 4096, 7),
                                                              FieldsAre(Collective::Exscan, 8, 1, 8, 3)));
}

TEST(Workload, NamesThePlaceOfAFault) {
  std::string text = sample_text();
  text.replace(text.find("20 ms"), 2, "-2");
  EXPECT_THAT([&] { parse_workload(text, "edited.json"); },
              testing::ThrowsMessage<planner::InputError>(
                  AllOf(HasSubstr("edited.json: line 6"), HasSubstr("time"))));
}

TEST(Workload, FitsALineToAnOperatorsCombines) {
  const auto known = operator_costs(sample());
  ASSERT_EQ(known.size(), 1);
  EXPECT_EQ(known[0].id, "app+0x11a9");
  EXPECT_NEAR(known[0].cost.per_call.count(), 2e-6, 1e-12);
  EXPECT_NEAR(known[0].cost.per_byte.count(), 1e-8, 1e-14);
}

TEST(Agenda, TakesTheCostliestCallsFirstAndAlikeOnesOnce) {
  EXPECT_THAT(workload_agenda(sample(), 8).cases,
              ElementsAre(FieldsAre(Collective::Reduce, 2, 4, 8, 9000),
                          FieldsAre(Collective::Allreduce, 8, 1, 8192, 105)));
}

TEST(Agenda, IsRescaledForASmallerJob) {
  const Agenda agenda = workload_agenda(sample(), 3);
  EXPECT_THAT(agenda.cases, ElementsAre(FieldsAre(Collective::Reduce, 2, 1, 8, 9000),
                                        FieldsAre(Collective::Allreduce, 3, 1, 8192, 105)));
  EXPECT_THAT(agenda.notes, ElementsAre(HasSubstr("on 8 ranks are tuned for this job's 3")));
}

TEST(Agenda, IsRescaledForALargerJobAndKeepsTheRecordedSizeForLast) {
  const Agenda agenda = workload_agenda(sample(), 16);
  EXPECT_THAT(agenda.cases, ElementsAre(FieldsAre(Collective::Reduce, 2, 4, 8, 9000),
                                        FieldsAre(Collective::Allreduce, 16, 1, 8192, 105),
                                        FieldsAre(Collective::Allreduce, 8, 1, 8192, 0)));
  EXPECT_THAT(agenda.notes, ElementsAre(HasSubstr("also tuned for this job's 16")));
}

TEST(Agenda, ServesEverySizeExactlyOnceEvenIfTimeRunsOutHalfWay) {
  const std::vector<TuningCase> all = general_agenda(4, 2048).cases;
  for (const std::span<const TuningCase> done : {std::span(all), std::span(all).first(10)}) {
    for (Bytes bytes = 0; bytes <= 4096; ++bytes) {
      const auto serves = [&](const TuningCase& tuned) {
        const SizeRange range = sizes_served(tuned, done);
        return tuned.collective == Collective::Reduce && range.least <= bytes && bytes <= range.most;
      };
      ASSERT_EQ(std::ranges::count_if(done, serves), 1) << bytes;
    }
  }
}

std::set<int> offered(Collective collective, bool assume_commutative) {
  std::set<int> numbers;
  for (const OpenMpiAlgorithm& algorithm : open_mpi_algorithms(collective, assume_commutative))
    numbers.insert(algorithm.number);
  return numbers;
}

TEST(OpenMpiRules, OfferOnlyAlgorithmsThatKeepOrderUnlessWaived) {
  EXPECT_THAT(offered(Collective::Allreduce, false), ElementsAre(0, 1, 2, 3));
  EXPECT_THAT(offered(Collective::Reduce, false), ElementsAre(0, 1, 6));
  EXPECT_EQ(offered(Collective::Allreduce, true).size(), 7);
  EXPECT_EQ(offered(Collective::Reduce, true).size(), 8);
}

// The job tests show that Open MPI follows this sample.
TEST(OpenMpiRules, LeaveOtherSizesAndCommunicatorsToTheDefault) {
  const auto allreduce = open_mpi_algorithms(Collective::Allreduce, true);
  const auto reduce = open_mpi_algorithms(Collective::Reduce, true);
  const std::vector<OpenMpiRule> rules{{Collective::Allreduce, 3, {0, 1023}, allreduce[1]},
                                       {Collective::Allreduce, 3, {1024, 2047}, allreduce[1]},
                                       {Collective::Allreduce, 3, {2048, 4095}, allreduce[6]},
                                       {Collective::Allreduce, 3, {8192, 16383}, allreduce[2]},
                                       {Collective::Reduce, 3, {64, 65535}, reduce[6]},
                                       {Collective::Reduce, 3, {65536, 131071}, reduce[2]}};
  EXPECT_EQ(open_mpi_rule_file(rules),
            planner::read_text(TREEFOLD_SOURCE_DIR "/tests/runtime/tune/samples/open-mpi-rules.txt"));
}

}  // namespace
}  // namespace treefold::runtime
