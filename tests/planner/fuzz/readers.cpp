// Gives the input to every reader. One that accepts it must read back what it writes, and the result must
// draw.
#include <array>
#include <cstdlib>
#include <random>

#include "planner/formats/files.hpp"
#include "planner/formats/text.hpp"
#include "planner/formats/units.hpp"
#include "planner/inputs/host_file.hpp"
#include "planner/inputs/typed_profile.hpp"
#include "planner/pictures/render/render.hpp"
#include "planner/pictures/reports.hpp"
#include "planner/token/readers/graph_file.hpp"
#include "runtime/observe/workload.hpp"

namespace {

namespace inputs = treefold::inputs;
namespace planner = treefold::planner;
namespace pictures = treefold::pictures;
namespace runtime = treefold::runtime;
namespace token = treefold::token;

// Only a clear rejection of the input itself is allowed to escape a reader.
template <class Read, class Use>
void if_accepted(Read read, Use use) {
  std::optional<decltype(read())> value;
  try {
    value = read();
  } catch (const planner::InputError& error) {
    if (planner::printable(error.what()) != error.what()) std::abort();
    return;
  }
  if (!use(*value)) std::abort();
}

bool draws(const pictures::Report& report) {
  const std::string all =
      to_html(report) + to_dot(report) + to_terminal(report, pictures::TreeDetail::Screenful);
  return all.find('\x1b') == std::string::npos;
}

bool plans_survive(const planner::PlanSet& plans) {
  constexpr planner::Rank kMostRanksDrawn = 16;
  constexpr planner::Bytes kLargestDrawn = 16 << 20;  // longer replays take seconds
  std::vector<std::size_t> explained;
  if (!plans.rules.empty() && plans.rules[0].ranks <= kMostRanksDrawn &&
      std::max(plans.rules[0].planned_bytes, plans.rules[0].min_bytes) <= kLargestDrawn) {
    explained.push_back(0);
  }
  return planner::parse_accepted_plans(to_text(plans), "again") == plans &&
         draws(pictures::plans_report(plans, explained, "f"));
}

// The tuner saves the operators' costs in a plan file, which must load.
bool workload_survives(const runtime::Workload& workload) {
  const planner::PlanSet plans{.operators = operator_costs(workload)};
  return planner::parse_plans(to_text(plans), "again") == plans;
}

bool read_as_everything(const std::string& text) {
  using namespace planner;
  if_accepted([&] { return parse_size(text); },
              [](Bytes size) { return parse_size(exact_size(size)) == size; });
  if_accepted([&] { return parse_time(text); },
              [](Seconds time) { return parse_time(exact_time(time)) == time; });
  if_accepted([&] { return parse_bandwidth(text); },
              [](double rate) { return parse_bandwidth(exact_bandwidth(rate)) == rate; });
  if_accepted([&] { return parse_plans(text, "f"); }, plans_survive);
  if_accepted([&] { return parse_profile(text, "f"); },
              [](const Profile& profile) {
                return parse_profile(to_text(profile), "again") == profile &&
                       draws(pictures::profile_report(profile, pictures::TreeDetail::Screenful, "f"));
              });
  if_accepted([&] { return token::parse_schedule(text, "f"); },
              [](const token::ScheduleFile& file) {
                return token::parse_schedule(to_text(file), "again") == file &&
                       draws(pictures::schedule_report(file, "f"));
              });
  if_accepted([&] { return parse_job_report(text, "f"); },
              [](const JobReport& report) {
                treefold::advice::SiteSummary summary;
                summary.add(report);
                return draws(pictures::site_report(summary, pictures::TreeDetail::All, true));
              });
  if_accepted([&] { return runtime::parse_workload(text, "f"); }, workload_survives);
  if_accepted(
      [&] { return token::parse_graph(text, "f"); },
      [](const token::NamedGraph& named) { return named.graph.edge_count() + 1 >= named.graph.nodes(); });
  if_accepted([&] { return inputs::parse_hosts(text, "f"); },
              [](const inputs::HostSlots& slots) { return !slots.runs.empty(); });
  if_accepted([&] { return inputs::parse_slurm_topology(text, "f"); },
              [](inputs::SwitchNetwork network) {
                const Profile profile = typed_profile(network, std::array{Uplink{}}, network.notes);
                return parse_profile(to_text(profile), "again") == profile;
              });
  return true;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  if_accepted([&] { return planner::decode_text({data, size}, "f"); }, read_as_everything);
  return 0;
}

extern "C" std::size_t LLVMFuzzerMutate(char* data, std::size_t size, std::size_t capacity);

// Random bytes seldom leave valid JSON, so every other mutation swaps a number for one near a limit.
extern "C" std::size_t LLVMFuzzerCustomMutator(char* data, std::size_t size, std::size_t capacity,
                                               unsigned seed) {
  constexpr std::array kNumbers{"0",
                                "1",
                                "2",
                                "3",
                                "5",
                                "64",
                                "1e-9",
                                "1e-300",
                                "1e9",
                                "16777216",
                                "2147483647",
                                "1e12",
                                "9223372036854775807",
                                "18446744073709551615"};
  constexpr const char* kDigits = "0123456789.";
  std::minstd_rand random(seed);
  std::string text(data, size);
  const std::size_t begin = text.find_first_of(kDigits, random() % (size + 1));
  if (begin == std::string::npos || random() % 2 == 0) return LLVMFuzzerMutate(data, size, capacity);
  text.replace(begin, text.find_first_not_of(kDigits, begin) - begin, kNumbers[random() % kNumbers.size()]);
  return text.copy(data, capacity);
}
