#include <fmt/format.h>
#include <fmt/ranges.h>

#include <unistd.h>

#include <array>
#include <filesystem>

#include "apps/treefold/job.hpp"
#include "apps/treefold/subcommands.hpp"
#include "planner/formats/text.hpp"
#include "runtime/base/settings.hpp"
#include "runtime/operators/kernels.hpp"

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

void print_info() {
  const runtime::Environment environment = runtime::read_environment();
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
    if (value != environment.end()) fmt::print("  is set to {}\n", planner::printable(value->second));
  }
  for (const std::string& complaint : complaints) {
    print_error(complaint);
  }
}

}  // namespace

void add_info(Command treefold) {
  treefold
      .subcommand("info",
                  "Print the version, the MPI library, the SIMD target, the transports and every setting",
                  "treefold info")
      .runs(print_info);
}

}  // namespace treefold::command
