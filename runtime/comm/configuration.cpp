#include "runtime/comm/configuration.hpp"

#include <fmt/format.h>

#include <sstream>

#include "planner/formats/files.hpp"
#include "runtime/platform/isolated.hpp"
#include "runtime/platform/message.hpp"
#include "runtime/settings/process.hpp"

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

Environment from_words(const std::string& text) {
  std::istringstream words(text);
  Environment environment;
  for (std::string name; std::getline(words, name, '\0') && !name.empty();)
    std::getline(words, environment[name], '\0');
  return environment;
}

// `dissent` starts with a rank and the words of its settings.
void name_differences(const Environment& agreed, const std::string& dissent) {
  const Rank first = values_in<Rank>(dissent).front();
  const Environment theirs = from_words(dissent.substr(sizeof first));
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
Async<std::shared_ptr<const Contents>> share_file(std::string_view setting, const std::string& path,
                                                  const Service& service, Parser<Contents> parse,
                                                  Parser<Contents> parse_accepted) {
  std::string text;
  std::shared_ptr<const Contents> contents;
  run_isolated([&] {
    if (service.rank() != 0) return;
    try {
      text = planner::read_text(path);
      contents = std::make_shared<const Contents>(parse(text, path));
    } catch (const std::exception& error) {
      say_once(fmt::format("ignoring {}: {}", setting, error.what()));
      text.clear();
    }
  });
  text = co_await service.broadcast(std::move(text));
  if (!contents && !text.empty())
    run_isolated([&] { contents = std::make_shared<const Contents>(parse_accepted(text, path)); });
  co_return contents;
}

}  // namespace

std::uint64_t hash_of_shared_settings() {
  return std::hash<std::string>{}(as_words(shared_part_of(own_environment())));
}

Async<Configuration> agree_on_configuration(Service service, bool settings_are_alike) {
  const std::string mine = as_words(shared_part_of(own_environment()));
  std::string agreed = mine;
  if (!settings_are_alike) {
    agreed = co_await service.broadcast(mine);
    std::string dissent = mine == agreed ? "" : bytes_of(service.rank()) + mine + '\0';
    dissent = co_await service.gather(std::move(dissent));
    if (!dissent.empty()) run_isolated([&] { name_differences(from_words(agreed), dissent); });
  }
  Configuration result;
  run_isolated([&] { result.settings = read_settings(from_words(agreed)).settings; });
  const Settings& settings = result.settings;
  // A rank on its own needs neither file, and every rank of the job would repeat a complaint.
  if (service.size() == 1 && size_of(MPI_COMM_WORLD) > 1) co_return result;
  if (!settings.profile.empty() && settings.profile != kMeasureAtFirstUse) {
    result.profile = co_await share_file("TREEFOLD_PROFILE", settings.profile, service,
                                         planner::parse_profile, planner::parse_profile);
  }
  if (!settings.plan.empty()) {
    result.plans = co_await share_file("TREEFOLD_PLAN", settings.plan, service, planner::parse_plans,
                                       planner::parse_accepted_plans);
  }
  co_return result;
}

}  // namespace treefold::runtime
