#include "runtime/session/configuration.hpp"

#include <fmt/format.h>

#include <sstream>

#include "planner/formats/files.hpp"
#include "runtime/base/message.hpp"

namespace treefold::runtime {
namespace {

Environment shared_part_of(Environment environment) {
  for (const Setting& setting : setting_table()) {
    if (setting.own) environment.erase(std::string(setting.name));
  }
  return environment;
}

std::string as_words(const Environment& environment) {
  std::string text;
  for (const auto& [name, value] : environment)
    text.append(name).append(1, '\0').append(value).append(1, '\0');
  return text;
}

// As they were at the first call, so that their hash stays true.
const Environment& own_shared_settings() {
  static const auto* const environment = new Environment(shared_part_of(read_environment()));
  return *environment;
}

Environment broadcast_environment(const Environment& mine, Rank root, MPI_Comm comm) {
  std::istringstream words(broadcast_text(as_words(mine), root, comm));
  Environment theirs;
  for (std::string name; std::getline(words, name, '\0');) std::getline(words, theirs[name], '\0');
  return theirs;
}

void name_differences(const Environment& mine, const Environment& agreed, MPI_Comm comm) {
  const Rank ranks = size_of(comm);
  const Rank dissenter = mine == agreed ? ranks : rank_in(comm);
  Rank first = ranks;
  check(PMPI_Allreduce(&dissenter, &first, 1, MPI_INT32_T, MPI_MIN, comm));
  if (first == ranks) return;
  const Environment theirs = broadcast_environment(mine, first, comm);
  if (rank_in(comm) != 0) return;

  const auto value = [](const Environment& environment, const std::string& name) {
    const auto found = environment.find(name);
    return found == environment.end() ? "unset" : "'" + found->second + "'";
  };
  Environment both = agreed;
  both.insert(theirs.begin(), theirs.end());
  for (const auto& [name, ignored] : both) {
    if (value(agreed, name) == value(theirs, name)) continue;
    say_once(fmt::format("ranks differ on {}: {} on rank 0, {} on rank {}; all use rank 0's", name,
                         value(agreed, name), value(theirs, name), first));
  }
}

template <class Contents>
using Parser = Contents (*)(std::string_view text, std::string_view source);

// Only rank 0 reads and judges the file, so that all ranks use the same text or none.
template <class Contents>
std::shared_ptr<const Contents> share_file(std::string_view setting, const std::string& path, MPI_Comm comm,
                                           Parser<Contents> parse, Parser<Contents> parse_accepted) {
  std::string text;
  std::shared_ptr<const Contents> contents;
  try {
    if (rank_in(comm) == 0) {
      text = planner::read_text(path);
      contents = std::make_shared<const Contents>(parse(text, path));
    }
  } catch (const std::exception& error) {
    say_once(fmt::format("ignoring {}: {}", setting, error.what()));
    text.clear();
  }
  text = broadcast_text(std::move(text), 0, comm);
  if (!contents && !text.empty()) contents = std::make_shared<const Contents>(parse_accepted(text, path));
  return contents;
}

}  // namespace

std::int64_t hash_of_shared_settings() {
  return static_cast<std::int64_t>(std::hash<std::string>{}(as_words(own_shared_settings())) / 2);
}

Configuration agree_on_configuration(MPI_Comm comm, bool settings_are_alike) {
  const Environment& mine = own_shared_settings();
  const Environment agreed = settings_are_alike ? mine : broadcast_environment(mine, 0, comm);
  if (!settings_are_alike) name_differences(mine, agreed, comm);

  Configuration result{.settings = read_settings(agreed).settings};
  const Settings& settings = result.settings;
  // A rank on its own needs neither file, and every rank of the job would repeat a complaint.
  if (size_of(comm) == 1 && size_of(MPI_COMM_WORLD) > 1) return result;
  if (!settings.profile.empty() && settings.profile != kMeasureAtFirstUse) {
    result.profile = share_file("TREEFOLD_PROFILE", settings.profile, comm, planner::parse_profile,
                                planner::parse_profile);
  }
  if (!settings.plan.empty()) {
    result.plans =
        share_file("TREEFOLD_PLAN", settings.plan, comm, planner::parse_plans, planner::parse_accepted_plans);
  }
  return result;
}

}  // namespace treefold::runtime
