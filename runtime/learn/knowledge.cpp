#include "runtime/learn/knowledge.hpp"

#include <fmt/format.h>

#include "planner/formats/files.hpp"
#include "planner/formats/units.hpp"
#include "runtime/measure/measure.hpp"
#include "runtime/measure/probes.hpp"
#include "runtime/observe/report.hpp"
#include "runtime/platform/message.hpp"

namespace treefold::runtime {
namespace {

// More hosts would hold each other's readings at great cost.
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
  Probe step = session.table().knowledge->next;
  if (hosts == 1) return step == Probe::None || !job.has_memory ? Probe::None : Probe::Everything;
  const bool bytes_matter = job.longest > kLongestWithoutRates || saves_profile(session);
  if (step == Probe::Latencies && hosts > kMostHostsForAllPairs) step = Probe::Everything;
  if (step >= Probe::Rates && !bytes_matter && hosts <= kMostHostsForAllPairs) return Probe::None;
  return step == Probe::Everything && !job.has_memory ? Probe::None : step;
}

void adopt(Session& session, planner::Profile profile, const Circumstances& job, std::string_view how) {
  Knowledge& known = *session.table().knowledge;
  known.profile = std::move(profile);
  known.machine = std::make_shared<const planner::Machine>(known.profile, session.placements());
  known.t_m = {};
  for (Rank rank = 1; rank < session.size(); ++rank)
    known.t_m = std::max(known.t_m, known.machine->message_time(0, rank, 8));
  known.learned_at = job.reducing;
  ++known.version;
  if (session.is_reported() && !how.empty())
    note_event(fmt::format("{} among {} ranks: t_m is up to {} for 8 B", how, session.size(),
                           planner::format_time(known.t_m)));
}

void save(const planner::Profile& profile, const Settings& settings) try {
  note_saved_profile();
  if (const auto loss = loss_by_writing(settings.save_profile, settings)) throw planner::InputError(*loss);
  if (planner::is_same_file(settings.save_profile, settings.record))
    throw planner::InputError("it names the file of TREEFOLD_RECORD");
  planner::write_text(settings.save_profile, to_text(profile));
} catch (const std::exception& error) {
  say_once(fmt::format("ignoring TREEFOLD_SAVE_PROFILE: {}", error.what()));
}

}  // namespace

void start_from_agreement(Session& session, const Circumstances& job) {
  planner::Profile profile = session.process_set()->builtin_profile(session.placements());
  if (session.machine().one_host()) return adopt(session, std::move(profile), job, "");
  const Seconds send = std::min(job.hop.send, job.hop.whole / 2);
  set_network_cpu_time(profile, send);
  for (planner::Host& host : profile.hosts) host.port.latency = job.hop.whole / 2 - send;
  for (planner::Group& group : profile.groups) group.uplink.latency = {};
  adopt(session, std::move(profile), job, "timed a reduction");
}

std::optional<Seconds> price_of_measuring(Session& session, const Circumstances& job) {
  const auto hosts = static_cast<std::size_t>(session.machine().hosts());
  const Seconds hop = session.table().knowledge->t_m;
  switch (next_useful_step(session, job)) {
    case Probe::Latencies: return hop * latencies_in_a_row(hosts);
    case Probe::Rates: return hop * kLatenciesToProbeRates;
    case Probe::Everything:
      return std::max({kShortestSurvey, hop * kHopsInSurvey, session.table().knowledge->survey_needs});
    case Probe::None: break;
  }
  return {};
}

void measure_further(Session& session, const Circumstances& job, Seconds allowance) {
  Knowledge& known = *session.table().knowledge;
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
        probe_latencies(session.links(), placements, session.process_set()->builtin_profile(placements));
    if (!profile) known.next = Probe::Everything;
  }
  known.has_probed = true;
  if (!profile) return;

  constexpr std::array kHow{"measured latencies", "measured bandwidths", "measured all costs"};
  adopt(session, *std::move(profile), job, kHow.at(static_cast<std::size_t>(step)));
  known.next = static_cast<Probe>(static_cast<int>(step) + 1);
  if (saves_profile(session) && rank_in(MPI_COMM_WORLD) == 0) save(known.profile, session.settings());
}

}  // namespace treefold::runtime
