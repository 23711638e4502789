#include "runtime/settings/site_settings.hpp"

#include <sys/stat.h>

#include "planner/formats/files.hpp"
#include "tests/runtime/site/scratch_folder.hpp"

namespace treefold::runtime {
namespace {

using testing::HasSubstr;
using Values = decltype(SiteDefaults::values);

class SiteFileTest : public InScratchFolder {
 protected:
  Values sample_for(const std::string& partition, const std::string& host) {
    set("TREEFOLD_SITE_FILE", TREEFOLD_SOURCE_DIR "/tests/runtime/site/site-v1.conf");
    set("SLURM_JOB_PARTITION", partition);
    set("TREEFOLD_HOST", host);
    const SiteDefaults defaults = site_defaults();
    EXPECT_EQ(defaults.fault, "");
    return defaults.values;
  }

  std::string fault_at(const std::string& path) {
    set("TREEFOLD_SITE_FILE", path);
    const SiteDefaults defaults = site_defaults();
    EXPECT_EQ(defaults.values, Values{});
    return defaults.fault;
  }

  std::string fault_in(const std::string& text) {
    planner::write_text(folder / "site.conf", text);
    return fault_at(folder / "site.conf");
  }
};

TEST_F(SiteFileTest, Version1SelectsByPartitionHostAndProgram) {
  EXPECT_EQ(sample_for("", "gpu17"),
            (Values{{"TREEFOLD_DISABLE", "1"}, {"TREEFOLD_LEARN", "0"}, {"TREEFOLD_WATCHDOG", "10min"}}));
  EXPECT_EQ(sample_for("short-2", "GPU09.cluster"), (Values{{"TREEFOLD_COLLECTIVES", "allreduce,bcast"},
                                                            {"TREEFOLD_DISABLE", "0"},
                                                            {"TREEFOLD_LEARN", "0"},
                                                            {"TREEFOLD_PROFILE", "/opt/cluster #2.json"}}));
}

TEST_F(SiteFileTest, TheEnvironmentOverridesItEvenWithAnEmptyValue) {
  set("TREEFOLD_DISABLE", "0");
  set("TREEFOLD_WATCHDOG", "");
  EXPECT_EQ(sample_for("batch", "n1"), (Values{{"TREEFOLD_LEARN", "0"}}));
}

TEST_F(SiteFileTest, AMistakeInAnySectionNamesFileLineAndCause) {
  const std::string start = "version=1\r\nTREEFOLD_LEARN=0\r\n[host nowhere]\r\n";
  EXPECT_THAT(fault_in(start + "TREEFOLD_CHECK=maybe"),
              HasSubstr("site.conf: line 4: TREEFOLD_CHECK=maybe: expected 1 or 0"));
  EXPECT_THAT(fault_in(start + "TREEFOLD_CHEK=1"), HasSubstr("did you mean TREEFOLD_CHECK?"));
  EXPECT_THAT(fault_in(start + "TREEFOLD_PLAN=$HOME/p"), HasSubstr("nothing is expanded"));
  EXPECT_THAT(fault_in(start + "TREEFOLD_PLAN='p"), HasSubstr("closing quotation mark"));
  EXPECT_THAT(fault_in(start + "[debug]"), HasSubstr("line 4: \"[debug]\" is not [partition NAMES]"));
  EXPECT_THAT(fault_in(start + "[host n[1-4]"), HasSubstr("has [ without ]"));
  EXPECT_THAT(fault_in(start + "[partition p[4-1]]"), HasSubstr("runs backwards"));
  EXPECT_THAT(fault_in("\nTREEFOLD_LEARN=0"), HasSubstr("line 2: a site file starts with version=1"));
  EXPECT_THAT(fault_in("version=2\nnew things"), HasSubstr("line 1: version 2 is newer"));
}

TEST_F(SiteFileTest, OnlyAPlainFileIsOpened) {
  EXPECT_THAT(fault_at(folder / "absent"), HasSubstr("absent: No such file"));
  ASSERT_EQ(mkfifo((folder / "pipe").c_str(), 0600), 0);
  EXPECT_THAT(fault_at(folder / "pipe"), HasSubstr("not a plain file"));
  EXPECT_EQ(fault_at("/dev/null"), "");
}

}  // namespace
}  // namespace treefold::runtime
