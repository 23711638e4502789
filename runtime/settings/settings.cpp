#include "runtime/settings/settings.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <numeric>
#include <sstream>

#include "planner/formats/files.hpp"
#include "planner/formats/text.hpp"
#include "planner/formats/units.hpp"

namespace treefold::runtime {
namespace {

using planner::InputError;

constexpr std::string_view kPrefix = "TREEFOLD_";

// Without the case, or the blanks and carriage return that a job script may leave around it.
std::string plain_word(const std::string& text) {
  std::string word = planner::in_lower_case(text);
  std::erase_if(word, [](char letter) { return letter == ' ' || (letter >= '\t' && letter <= '\r'); });
  return word;
}

bool is_on(const std::string& word, const char* complaint) {
  const bool on = word == "1" || word == "true" || word == "yes" || word == "on";
  const bool off = word == "0" || word == "false" || word == "no" || word == "off";
  if (!on && !off) throw InputError(complaint);
  return on;
}

template <bool Settings::*kField>
void read_switch(Settings& settings, const std::string& text) {
  settings.*kField = is_on(plain_word(text), "expected 1 or 0");
}

void read_reproducible(Settings& settings, const std::string& text) {
  const std::string word = plain_word(text);
  settings.reproducible = word == "anywhere"                         ? Reproducible::Anywhere
                          : is_on(word, "expected 0, 1 or anywhere") ? Reproducible::OnSamePlacement
                                                                     : Reproducible::No;
}

template <std::string Settings::*kField>
void read_string(Settings& settings, const std::string& text) {
  settings.*kField = text;
}

void read_watchdog(Settings& settings, const std::string& text) {
  const bool bare = text.find_first_not_of("0123456789.") == std::string::npos;
  settings.watchdog = planner::parse_time(bare ? text + "s" : text);
}

void read_transport(Settings& settings, const std::string& text) {
  const std::string word = plain_word(text);
  if (word != "auto" && word != "mpi") throw InputError("expected auto or mpi");
  settings.transport = word == "mpi" ? Transport::Mpi : Transport::Auto;
}

void read_network(Settings& settings, const std::string& text) {
  const std::string word = plain_word(text);
  if (word == "auto") return;
  settings.network = word == "offload" ? planner::NetworkClass::Fabric : planner::network_class_named(word);
  if (!settings.network) throw InputError("expected auto, ethernet, cloud, fabric or offload");
  settings.offload = word == "offload";
}

void read_algorithm(Settings& settings, const std::string& text) {
  const std::string word = plain_word(text);
  const auto names = planner::algorithm_names();
  if (std::find(names.begin(), names.end(), word) == names.end()) {
    throw InputError(fmt::format("expected one of {}", fmt::join(names, ", ")));
  }
  settings.constraints.algorithm = word;
}

// False if the word names no collective.
bool add_named(CallSet& set, std::string_view word) {
  if (word.starts_with("mpi_")) word.remove_prefix(4);
  if (word.ends_with("scatter_block")) word.remove_suffix(6);
  bool known = word == "none";
  for (const planner::CollectiveRow& row : planner::kCollectives) {
    const bool reduces = is_reduction(row.collective);
    const bool in_group = word == "all" || (word == "reductions" && reduces);
    const bool blocking = in_group || word == row.name;
    const bool by_request = in_group || (reduces && word.starts_with('i') && word.substr(1) == row.name);
    if (blocking) set.add(row.collective, CallMode::Blocking);
    if (by_request) set.add(row.collective, CallMode::NonBlocking);
    known = known || blocking || by_request;
  }
  return known;
}

void read_collectives(Settings& settings, const std::string& text) {
  std::string words = planner::in_lower_case(text);
  std::ranges::replace_if(
      words, [](char letter) { return letter == ',' || letter == ';' || letter == ':'; }, ' ');
  CallSet set;
  std::istringstream stream(words);
  for (std::string word; stream >> word;) {
    if (add_named(set, word)) continue;
    throw InputError(
        fmt::format("{} is not all, none, reductions, one of {}, or a reduction with an i before it",
                    planner::in_quotes(word), fmt::join(planner::kCollectiveNames, ", ")));
  }
  settings.collectives = set;
}

void read_segment(Settings& settings, const std::string& text) {
  settings.constraints.segment = planner::parse_size(text);
}

constexpr std::array kSettingTable{
    Setting{"TREEFOLD_DISABLE", "0|1", "Pass every call to stock MPI", read_switch<&Settings::disable>, true},
    Setting{"TREEFOLD_ON_ALL_RANKS", "0|1",
            "Promise that every rank has the preload, and do not ask the launcher",
            read_switch<&Settings::on_all_ranks>, true},
    Setting{"TREEFOLD_COLLECTIVES", "NAME,...",
            "What the drop-in takes, such as reductions or allreduce,iallreduce", read_collectives},
    Setting{"TREEFOLD_PROFILE", "FILE|measure", "Plan from a saved profile, or measure at first use",
            read_string<&Settings::profile>},
    Setting{"TREEFOLD_PLAN", "FILE", "Run saved plans where they fit", read_string<&Settings::plan>},
    Setting{"TREEFOLD_LEARN", "0|1", "With 0, keep the first plans instead of measuring while the job runs",
            read_switch<&Settings::learn>},
    Setting{"TREEFOLD_REPRODUCIBLE", "0|1|anywhere",
            "Whether bits may change for speed, or must be the same on any placement", read_reproducible},
    Setting{"TREEFOLD_NETWORK", "auto|CLASS", "Take the network for ethernet, cloud, fabric or offload",
            read_network},
    Setting{"TREEFOLD_SAVE_PROFILE", "FILE", "Save what the job learns as a profile",
            read_string<&Settings::save_profile>},
    Setting{"TREEFOLD_REPORT", "0|1", "Print rank 0's calls, plans and times at finalize",
            read_switch<&Settings::report>, true},
    Setting{"TREEFOLD_REPORT_DIR", "DIR", "Leave a report of the job there, for treefold summarize",
            read_string<&Settings::report_dir>, true},
    Setting{"TREEFOLD_RECORD", "FILE", "Save what the program reduces, for treefold tune",
            read_string<&Settings::record>},
    Setting{"TREEFOLD_CHECK", "0|1", "Name ranks that disagree on count, type, operator or root",
            read_switch<&Settings::check>},
    Setting{"TREEFOLD_WATCHDOG", "TIME", "After so long, say which rank a reduction waits for",
            read_watchdog},
    Setting{"TREEFOLD_PROGRESS_THREAD", "0|1", "Advance non-blocking reductions on a thread",
            read_switch<&Settings::progress_thread>},
    Setting{"TREEFOLD_HOST_BUFFERS", "0|1", "Promise that no reduced buffer is on a device, and skip asking",
            read_switch<&Settings::host_buffers>, true},
    Setting{"TREEFOLD_TRANSPORT", "auto|mpi", "With mpi, use no shared memory of Treefold's own",
            read_transport},
    Setting{"TREEFOLD_ALGORITHM", "NAME", "Plan with one family of algorithms, where it can do the call",
            read_algorithm},
    Setting{"TREEFOLD_SEGMENT", "SIZE", "Cut messages into segments of this size", read_segment},
    Setting{"TREEFOLD_HOST", "NAME", "This rank's host name, in place of MPI's", read_string<&Settings::host>,
            true},
    // site_settings.cpp reads it, ahead of all the others.
    Setting{"TREEFOLD_SITE_FILE", "FILE", "Where the site's defaults are",
            [](Settings&, const std::string&) {}, true},
};

std::size_t edits_between(std::string_view typed, std::string_view name) {
  const std::string from = planner::in_lower_case(typed);
  const std::string to = planner::in_lower_case(name);
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : from) {
    std::size_t diagonal = row[0]++;
    for (std::size_t i = 1; i < row.size(); ++i) {
      const std::size_t kept = diagonal + (letter == to[i - 1] ? 0 : 1);
      diagonal = std::exchange(row[i], std::min({row[i] + 1, row[i - 1] + 1, kept}));
    }
  }
  return row.back();
}

std::string advice_for(std::string_view name) {
  constexpr std::size_t kMostTypos = 3;
  const auto nearest = std::ranges::min(
      kSettingTable, {}, [&](const Setting& setting) { return edits_between(name, setting.name); });
  if (edits_between(name, nearest.name) > kMostTypos) return "`treefold info` lists the settings";
  return fmt::format("did you mean {}?", nearest.name);
}

}  // namespace

std::span<const Setting> setting_table() { return kSettingTable; }

std::optional<std::string> loss_by_writing(const std::string& path, const Settings& settings) {
  const bool is_plan = planner::is_same_file(path, settings.plan);
  if (!is_plan && (settings.profile == kMeasureAtFirstUse || !planner::is_same_file(path, settings.profile)))
    return {};
  return fmt::format("{} is also the file of TREEFOLD_{}, which would be lost; nothing is saved", path,
                     is_plan ? "PLAN" : "PROFILE");
}

Environment read_environment() {
  Environment environment;
  for (char** entry = environ; entry != nullptr && *entry != nullptr; ++entry) {
    const std::string_view line = *entry;
    const std::size_t equals = line.find('=');
    if (!line.starts_with(kPrefix) || equals >= line.size() - 1) continue;
    environment.emplace(line.substr(0, equals), line.substr(equals + 1));
  }
  return environment;
}

ReadSettings read_settings(const Environment& environment) {
  ReadSettings result;
  for (const auto& [name, value] : environment) {
    const auto* const setting = std::ranges::find(kSettingTable, name, &Setting::name);
    if (setting == kSettingTable.end()) {
      result.complaints.push_back(fmt::format("{} is not a setting; {}", name, advice_for(name)));
      continue;
    }
    try {
      setting->read(result.settings, value);
    } catch (const InputError& error) {
      result.complaints.push_back(fmt::format("ignoring {}={}: {}", name, value, error.what()));
    }
  }
  return result;
}

}  // namespace treefold::runtime
