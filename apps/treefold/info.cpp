#include <fmt/format.h>
#include <fmt/ranges.h>

#include <array>

#include "apps/treefold/subcommands.hpp"
#include "runtime/base/settings.hpp"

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

void print_info() {
  fmt::print("Treefold {} on {}\n", TREEFOLD_VERSION, mpi_library_name());
  fmt::print("Algorithms: {}\n\n", fmt::join(planner::algorithm_names(), ", "));
  const runtime::Environment environment = runtime::read_environment();
  constexpr std::string_view kRow = "{:<26}{:<14}{}\n";
  fmt::print(kRow, "Setting", "Values", "Meaning");
  for (const runtime::Setting& setting : runtime::setting_table()) {
    fmt::print(kRow, setting.name, setting.values, setting.meaning);
    const auto value = environment.find(setting.name);
    if (value != environment.end()) fmt::print("  is set to {}\n", value->second);
  }
  for (const std::string& complaint : runtime::read_settings(environment).complaints) {
    fmt::print(stderr, "treefold: {}\n", complaint);
  }
}

}  // namespace

void add_info(Command treefold) {
  treefold.subcommand("info", "Print the version, the MPI library and every setting", "treefold info")
      .runs(print_info);
}

}  // namespace treefold::command
