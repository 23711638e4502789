#include "planner/formats/job_report.hpp"

#include <cmath>

#include "planner/formats/files.hpp"
#include "tests/planner/formats/rejection.hpp"

namespace treefold::planner {
namespace {

using namespace std::chrono_literals;

std::string sample_report() {
  return read_text(TREEFOLD_SOURCE_DIR "/tests/planner/formats/samples/report-v1.json");
}

auto report_with(std::string_view from, std::string_view to) {
  std::string text = sample_report();
  text.replace(text.find(from), from.size(), to);
  return [text] { return parse_job_report(text, "r.json"); };
}

TEST(ReportFile, Version1Loads) {
  const JobReport expected{"solver",
                           "ada",
                           "4711_3",
                           "0",
                           "batch",
                           std::chrono::sys_seconds(1790000000s),
                           256,
                           2,
                           4,
                           "Open MPI v4.1.4",
                           1h,
                           0.5s,
                           0.25s,
                           {{Collective::Allreduce, true, 900000, 899990, 360s, Saving{90s, 12s}},
                            {Collective::Allreduce, false, 5000, 5000, 8s, Saving{-1.5s, 0.5s}},
                            {Collective::Bcast, true, 3, 0, Seconds(25e-6)}}};
  EXPECT_EQ(parse_job_report(sample_report(), "sample"), expected);
  EXPECT_EQ(parse_job_report(to_text(expected), "written"), expected);
}

TEST(ReportFile, Version2SaysWhyThePreloadStayedOut) {
  const JobReport report = parse_job_report(
      read_text(TREEFOLD_SOURCE_DIR "/tests/planner/formats/samples/report-v2.json"), "sample");
  EXPECT_EQ(report.left_to_stock, "TREEFOLD_DISABLE is set");
  EXPECT_EQ(parse_job_report(to_text(report), "written"), report);
}

TEST(ReportFile, OddNamesAndNumbersStillMakeAValidFile) {
  const JobReport odd{.program = "a\"\xff\n",
                      .learning = -1s,
                      .collectives = {{.saved = Saving{1s, Seconds(INFINITY)}},
                                      {.blocking = false, .saved = Saving{Seconds(NAN), 1s}}}};
  EXPECT_EQ(parse_job_report(to_text(odd), "written"),
            (JobReport{.program = "a\"\\xff\\x0a", .collectives = {{}, {.blocking = false}}}));
}

TEST(ReportFile, ErrorsNameThePlaceAndTheCause) {
  EXPECT_THAT(report_with("\"version\": 1", "\"version\": 3"), is_rejected_with("version 3 is newer"));
  EXPECT_THAT(report_with(", \"uncertainty\": 12", ""), is_rejected_with("\"uncertainty\" is missing"));
  EXPECT_THAT(report_with("899990", "900001"), is_rejected_with("line 18: collectives[0].planned"));
  EXPECT_THAT(report_with("false", "true"), is_rejected_with("listed twice"));
}

}  // namespace
}  // namespace treefold::planner
