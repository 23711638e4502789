#include "runtime/learn/knowledge.hpp"

#include <fmt/format.h>

#include "planner/formats/files.hpp"
#include "planner/formats/units.hpp"
#include "runtime/base/message.hpp"
#include "runtime/learn/quick_probes.hpp"
#include "runtime/measure/measure.hpp"
#include "runtime/session/process.hpp"

namespace treefold::runtime {
namespace {

// So few hosts gain little by a first look at some pairs, and more would hold each other's readings at great
// cost.
constexpr std::size_t kFewestHostsToSample = 13;
constexpr std::size_t kMostHostsForAllPairs = 512;
// Up to here the time of a call is in its latencies, even if it carries a value from every rank of a rack.
constexpr Bytes kLongestWithoutRates = 64;
// A full measurement has taken at least this long on every network tried.
constexpr Seconds kShortestSurvey = std::chrono::milliseconds(100);
constexpr double kHopsInSurvey = 3000;

bool saves_profile(const Session& session) {
  return !session.settings().save_profile.empty() && session.has_whole_job();
}

Probe next_useful_step(Session& session, const Circumstances& job) {
  const auto hosts = static_cast<std::size_t>(session.machine().hosts());
  Probe step = session.history().knowledge->next;
  if (hosts == 1) return step == Probe::None || !job.has_memory ? Probe::None : Probe::Everything;
  if (step == Probe::SomeLatencies && hosts < kFewestHostsToSample) step = Probe::AllLatencies;
  const bool bytes_matter = job.longest > kLongestWithoutRates || saves_profile(session);
  if (step == Probe::AllLatencies && hosts > kMostHostsForAllPairs) step = Probe::Everything;
  if (step >= Probe::Rates && !bytes_matter && hosts <= kMostHostsForAllPairs) return Probe::None;
  return step == Probe::Everything && !job.has_memory ? Probe::None : step;
}

void note_measurement(const Session& session, const planner::Machine& machine, Probe step) {
  constexpr std::array kWhat{"some latencies", "latencies", "bandwidths", "everything"};
  Seconds farthest{};
  for (Rank rank = 1; rank < session.size(); ++rank)
    farthest = std::max(farthest, machine.message_time(0, rank, 8));
  note_event(fmt::format("measured {} among {} ranks: for 8 B, t_m is up to {} and t_c is {}",
                         kWhat.at(static_cast<std::size_t>(step)), session.size(),
                         planner::format_time(farthest), planner::format_time(machine.combine_time(0, 8))));
}

void save(const planner::Profile& profile, const std::string& path) try {
  note_saved_profile();
  planner::write_text(path, to_text(profile));
} catch (const std::exception& error) {
  say_once(fmt::format("ignoring TREEFOLD_SAVE_PROFILE: {}", error.what()));
}

}  // namespace

std::optional<Seconds> price_of_measuring(Session& session, const Circumstances& job) {
  const auto hosts = static_cast<std::size_t>(session.machine().hosts());
  switch (next_useful_step(session, job)) {
    case Probe::SomeLatencies: return job.hop * latencies_in_a_row(hosts, Pairs::Some);
    case Probe::AllLatencies: return job.hop * latencies_in_a_row(hosts, Pairs::All);
    case Probe::Rates: return job.hop * kLatenciesToProbeRates;
    case Probe::Everything:
      return std::max({kShortestSurvey, job.hop * kHopsInSurvey, session.history().knowledge->survey_needs});
    case Probe::None: break;
  }
  return {};
}

void measure_further(Session& session, const Circumstances& job, Seconds allowance) {
  Knowledge& known = *session.history().knowledge;
  const Probe step = next_useful_step(session, job);
  const std::vector<planner::Placement> placements = session.placements();
  std::optional<planner::Profile> profile;
  if (step == Probe::Everything) {
    profile = measure_within(allowance, session.links(), placements);
    known.survey_needs = 3 * allowance;
  } else if (step == Probe::Rates) {
    profile = probe_rates(known.profile, session.links(), placements);
  } else {
    profile =
        probe_latencies(session.links(), placements, step == Probe::AllLatencies ? Pairs::All : Pairs::Some);
    if (!profile) known.next = Probe::Everything;
  }
  if (!profile) return;

  known.profile = *std::move(profile);
  known.machine = std::make_shared<const planner::Machine>(known.profile, placements);
  known.next = static_cast<Probe>(static_cast<int>(step) + 1);
  known.learned_at = job.reducing;
  ++known.version;
  if (session.reports()) note_measurement(session, *known.machine, step);
  if (saves_profile(session) && rank_in(MPI_COMM_WORLD) == 0)
    save(known.profile, session.settings().save_profile);
}

}  // namespace treefold::runtime
