#include "runtime/measure/measure.hpp"

#include "runtime/measure/shared_profile.hpp"
#include "runtime/measure/survey.hpp"
#include "runtime/platform/clock.hpp"

namespace treefold::runtime {
namespace {

std::optional<planner::Profile> try_measuring(Links& links, std::span<const planner::Placement> placements,
                                              Seconds deadline, std::string& failure) {
  const Team team = team_of(links);
  Dispatcher dispatcher(team, links, deadline);
  std::optional<planner::Profile> profile;
  if (team.rank() == 0) {
    try {
      profile = survey(dispatcher, placements);
    } catch (const std::exception& error) {
      failure = error.what();
    }
    dispatcher.dismiss();
  } else {
    dispatcher.serve();
  }
  return share_profile(profile, team, placements);
}

}  // namespace

planner::Profile measure(Links& links, std::span<const planner::Placement> placements) {
  std::string failure = "rank 0 could not make sense of the timings";
  std::optional<planner::Profile> profile = try_measuring(links, placements, Seconds::max(), failure);
  if (!profile) throw std::runtime_error("measuring failed: " + failure);
  return *std::move(profile);
}

std::optional<planner::Profile> measure_within(Seconds time, Links& links,
                                               std::span<const planner::Placement> placements) {
  std::string ignored;
  return try_measuring(links, placements, clock_now() + time, ignored);
}

}  // namespace treefold::runtime
