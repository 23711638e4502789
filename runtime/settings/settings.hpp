#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "planner/choose/choose.hpp"
#include "runtime/platform/mpi.hpp"
#include "runtime/settings/call_mode.hpp"

namespace treefold::runtime {

inline constexpr std::string_view kMeasureAtFirstUse = "measure";

enum class Transport : std::uint8_t { Auto, Mpi };

// Which runs give the same bits.
enum class Reproducible : std::uint8_t { No, OnSamePlacement, Anywhere };

struct Settings {
  bool disable = false;
  bool on_all_ranks = false;
  CallSet collectives = CallSet::all();
  std::string profile;
  std::string plan;
  bool learn = true;
  Reproducible reproducible = Reproducible::OnSamePlacement;
  std::optional<planner::NetworkClass> network;  // none: as the devices say
  std::optional<bool> offload;                   // none: as the MPI library was told
  std::string save_profile;
  bool report = false;
  std::string report_dir;
  std::string record;
  bool check = false;
  Seconds watchdog{};
  bool progress_thread = false;
  Transport transport = Transport::Auto;
  planner::Constraints constraints;
  std::string host;
  bool host_buffers = false;
};

// One environment variable.
struct Setting {
  std::string_view name;
  std::string_view values;
  std::string_view meaning;
  void (*read)(Settings&, const std::string&);  // throws InputError
  bool own = false;                             // each rank keeps its own value, instead of rank 0's
};

std::span<const Setting> setting_table();

// The TREEFOLD_* variables that are set and not empty.
using Environment = std::map<std::string, std::string, std::less<>>;
Environment read_environment();

struct ReadSettings {
  Settings settings;
  std::vector<std::string> complaints;  // one for each variable that was ignored
};
ReadSettings read_settings(const Environment& environment);

// Why `path` must not be written, if the job reads it.
std::optional<std::string> loss_by_writing(const std::string& path, const Settings& settings);

}  // namespace treefold::runtime
