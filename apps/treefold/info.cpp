#include <fmt/format.h>
#include <fmt/ranges.h>

#include <unistd.h>

#include <array>
#include <filesystem>

#include "apps/treefold/job.hpp"
#include "apps/treefold/subcommands.hpp"
#include "planner/formats/text.hpp"
#include "planner/pictures/render/render.hpp"
#include "runtime/observe/reason.hpp"
#include "runtime/operators/kernels.hpp"
#include "runtime/settings/settings.hpp"
#include "runtime/settings/site_settings.hpp"

namespace treefold::command {
namespace {

std::string mpi_library_name() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> text{};
  int length = 0;
  PMPI_Get_library_version(text.data(), &length);
  std::string name = text.data();
  name = name.substr(0, name.find_first_of(",\n"));
  std::replace(name.begin(), name.end(), '\t', ' ');
  return name;
}

std::string transport_within_host(runtime::Transport transport) {
  if (transport == runtime::Transport::Mpi) return "MPI's sends, as TREEFOLD_TRANSPORT says,";
  std::error_code error;
  const std::filesystem::space_info space = std::filesystem::space("/dev/shm", error);
  if (error || access("/dev/shm", W_OK) != 0) return "MPI's sends, since /dev/shm cannot be written,";
  return fmt::format("shared memory ({} free in /dev/shm)", planner::format_size(space.available));
}

std::string fate_of(const runtime::SiteSetting& setting, std::span<const runtime::SiteSetting> later) {
  if (!setting.applies) return "not selected here";
  if (std::getenv(setting.name.c_str()) != nullptr) return "the environment overrides it";
  const auto again = std::ranges::find_if(
      later, [&](const runtime::SiteSetting& other) { return other.applies && other.name == setting.name; });
  return again == later.end() ? "in force" : fmt::format("line {} overrides it", again->line);
}

void print_site_file() {
  const runtime::JobPlace place = runtime::place_of_this_process();
  const auto [file, settings, passed_over] = runtime::read_site_settings(place);
  for (const std::string& line : passed_over) print_error(line);
  if (file.path.empty()) {
    std::vector<std::string> paths;
    for (const runtime::SiteFile& possible : runtime::possible_site_files())
      paths.push_back(planner::printable(possible.path));
    return fmt::print("\nSite file: there is none at {}\n", fmt::join(paths, " or "));
  }
  fmt::print("\nSite file: {}, since {}\n", planner::printable(file.path), file.reason);
  fmt::print("Sections are selected for host {}, {}, and program {}\n", planner::printable(place.host),
             place.partition.empty() ? "no partition" : "partition " + planner::printable(place.partition),
             planner::printable(place.program));
  pictures::Table table{{">line", "section", "setting", "effect"}};
  for (std::size_t i = 0; i < settings.size(); ++i) {
    const runtime::SiteSetting& setting = settings[i];
    table.rows.push_back(
        {std::to_string(setting.line), setting.section.empty() ? "all jobs" : setting.section,
         setting.name + '=' + setting.value, fate_of(setting, std::span(settings).subspan(i + 1))});
  }
  if (!settings.empty()) fmt::print("{}", to_terminal(table));
}

void print_info() {
  runtime::Environment environment = runtime::read_environment();
  const runtime::SiteDefaults site = runtime::site_defaults();
  environment.insert(site.values.begin(), site.values.end());
  const auto [settings, complaints] = runtime::read_settings(environment);
  fmt::print("Treefold {} on {}\n", TREEFOLD_VERSION, mpi_library_name());
  fmt::print("SIMD target: {}\n", runtime::vector_target());
  fmt::print("Transports: {} within a host; MPI's sends between hosts\n",
             transport_within_host(settings.transport));
  fmt::print("Algorithms: {}\n\n", fmt::join(planner::algorithm_names(), ", "));
  constexpr std::string_view kRow = "{:<26}{:<14}{}\n";
  fmt::print(kRow, "Setting", "Values", "Meaning");
  for (const runtime::Setting& setting : runtime::setting_table()) {
    fmt::print(kRow, setting.name, setting.values, setting.meaning);
    const auto value = environment.find(setting.name);
    if (value != environment.end())
      fmt::print("  is set to {}{}\n", planner::printable(value->second),
                 site.values.contains(setting.name) ? ", by the site file" : "");
  }
  for (const std::string& complaint : complaints) {
    print_error(complaint);
  }
  fmt::print("\nA call goes to stock MPI for the first of these reasons that holds:\n  {}\n",
             fmt::join(runtime::kReasonTexts, "\n  "));
  print_site_file();
}

}  // namespace

void add_info(Command treefold) {
  treefold
      .subcommand("info",
                  "Print the version, the MPI library, the SIMD target, the transports, every setting and "
                  "the site file",
                  "treefold info")
      .runs(print_info);
}

}  // namespace treefold::command
