#include "planner/inputs/typed_profile.hpp"

#include <gtest/gtest.h>

#include "planner/costs/machine.hpp"

namespace treefold::inputs {
namespace {

using namespace std::chrono_literals;

TEST(TypedProfile, TakesAMeasuredHostsCostsAndKeepsItsOwnNetwork) {
  const planner::Profile measured{
      .combine = {{8, 7ns}},
      .links = {{planner::Reach::Host, {{8, 1ns, 2ns, 4ns}}}, {planner::Reach::Network, {{8, 1s, 1s, 1s}}}},
      .groups = {{}},
      .hosts = {{"login"}},
      .measured_ranks = 4};
  Notes notes;
  const std::array<planner::Uplink, 1> links{{{3us, 1e9}}};
  planner::Profile typed =
      typed_profile(parse_slurm_topology("SwitchName=s Nodes=n[1-3]", "t"), links, notes);
  copy_host_costs(measured, typed);
  ASSERT_EQ(typed.measured_ranks, 12);
  const planner::Machine machine(typed, placements_on(typed, typed.measured_ranks));
  EXPECT_EQ(machine.combine_time(0, 8), planner::Seconds(7ns));
  EXPECT_NEAR(machine.message_time(0, 3, 8) / 1ns, 7, 1e-6);
  EXPECT_NEAR(machine.message_time(0, 4, 8) / 1ns, 8008, 1e-6);
}

}  // namespace
}  // namespace treefold::inputs
