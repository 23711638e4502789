#include "runtime/observe/report_file.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdio>

#include "planner/formats/files.hpp"
#include "tests/runtime/site/scratch_folder.hpp"

namespace {
bool renaming_hangs = false;
}  // namespace

// Replaces the C library's, to stand in for a file server that has stopped answering.
extern "C" int rename(const char* from, const char* to) noexcept {
  while (renaming_hangs) pause();
  return renameat(AT_FDCWD, from, AT_FDCWD, to);
}

namespace treefold::runtime {
namespace {

namespace fs = std::filesystem;
using testing::ExitedWithCode;
using testing::MatchesRegex;

// The statements of EXPECT_EXIT run in a child, whose exit handlers are part of what is tested.
class ReportDeathTest : public InScratchFolder {
 protected:
  [[noreturn]] static void drop_and_exit(const std::string& directory,
                                         planner::Seconds run = std::chrono::hours(1)) {
    drop_report({.ranks = 4, .run_time = run}, directory);
    std::exit(0);
  }

  [[nodiscard]] std::vector<fs::path> files() const { return {fs::directory_iterator(folder), {}}; }
};

TEST_F(ReportDeathTest, RunsOfOneStepEachLeaveAFile) {
  set("SLURM_JOB_ID", "4714");
  set("SLURM_ARRAY_JOB_ID", "4711");
  set("SLURM_ARRAY_TASK_ID", "3");
  set("SLURM_STEP_ID", "0");
  set("SLURM_JOB_PARTITION", "batch");
  set("SLURM_JOB_USER", "ada");
  set("SLURM_CPUS_PER_TASK", "8");
  const auto an_hour_ago = [] {
    return floor<std::chrono::seconds>(std::chrono::system_clock::now()) - std::chrono::hours(1);
  };
  const auto earliest = an_hour_ago() - std::chrono::seconds(1);
  for (int run = 0; run < 2; ++run) EXPECT_EXIT((umask(077), drop_and_exit(folder)), ExitedWithCode(0), "^$");
  ASSERT_EQ(files().size(), 2U);
  for (const fs::path& file : files()) {
    EXPECT_THAT(file.filename().string(), MatchesRegex("4711_3\\.0\\.[0-9a-f]{16}\\.json"));
    EXPECT_EQ(fs::status(file).permissions(), fs::perms(0644));
    const planner::JobReport report = planner::parse_job_report(planner::read_text(file), "report");
    EXPECT_EQ(report, (planner::JobReport{"site_test", "ada", "4711_3", "0", "batch", report.start, 4, 8, 1,
                                          "", std::chrono::hours(1)}));
    EXPECT_TRUE(report.start >= earliest && report.start <= an_hour_ago() + std::chrono::seconds(1));
  }
}

TEST_F(ReportDeathTest, AJobsNameCannotLeaveTheDirectory) {
  set("SLURM_JOB_ID", "../x y");
  EXPECT_EXIT(drop_and_exit(folder), ExitedWithCode(0), "^$");
  ASSERT_EQ(files().size(), 1U);
  EXPECT_THAT(files()[0].filename().string(), testing::StartsWith("_._x_y."));
}

TEST_F(ReportDeathTest, AMissingDirectoryCostsOneLine) {
  EXPECT_EXIT(drop_and_exit(folder / "absent"), ExitedWithCode(0),
              "^treefold: cannot save the report in [^\n]*absent: No such file or directory\n$");
}

// The limit also stops the complaint, since standard error is a file here.
TEST_F(ReportDeathTest, AWriteThatIsCutShortLeavesNothingAndRaisesNoSignal) {
  const rlimit ten_bytes{10, 10};
  EXPECT_EXIT((setrlimit(RLIMIT_FSIZE, &ten_bytes), drop_and_exit(folder)), ExitedWithCode(0),
              "^treefold: $");
  EXPECT_THAT(files(), testing::IsEmpty());
}

TEST_F(ReportDeathTest, AHangingDirectoryDoesNotKeepTheProcess) {
  EXPECT_EXIT((renaming_hangs = true, drop_and_exit(folder, {})), ExitedWithCode(0),
              "^treefold: cannot save the report in [^\n]*: it does not answer\n$");
  for (const fs::path& file : files()) EXPECT_EQ(file.extension(), ".tmp");
}

}  // namespace
}  // namespace treefold::runtime
