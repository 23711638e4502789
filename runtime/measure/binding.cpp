#include "runtime/measure/binding.hpp"

#include <fmt/format.h>
#include <hwloc.h>

#include <filesystem>
#include <memory>

#include "planner/formats/files.hpp"
#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {
namespace {

using Topology = std::unique_ptr<hwloc_topology, decltype(&hwloc_topology_destroy)>;
using CpuSet = std::unique_ptr<hwloc_bitmap_s, decltype(&hwloc_bitmap_free)>;

Topology empty_topology() {
  hwloc_topology_t raw = nullptr;
  if (hwloc_topology_init(&raw) != 0) throw std::bad_alloc();
  return {raw, hwloc_topology_destroy};
}

Topology load_topology() {
  Topology topology = empty_topology();
  hwloc_topology_t raw = topology.get();
  hwloc_topology_set_io_types_filter(raw, HWLOC_TYPE_FILTER_KEEP_NONE);
#if HWLOC_API_VERSION >= 0x00020100
  // This back end migrates the thread to every core in turn, and adds nothing to what Linux reports.
  hwloc_topology_set_components(raw, HWLOC_TOPOLOGY_COMPONENTS_FLAG_BLACKLIST, "x86");
  // Indices must agree between ranks whose cgroups allow different cores.
  hwloc_topology_set_flags(raw, HWLOC_TOPOLOGY_FLAG_INCLUDE_DISALLOWED);
#endif
  if (hwloc_topology_load(raw) != 0) topology.reset();
  return topology;
}

CpuSet bound_cpus(hwloc_topology_t topology) {
  CpuSet cpus(hwloc_bitmap_alloc(), hwloc_bitmap_free);
  const bool real = hwloc_topology_is_thissystem(topology) != 0;
  if (cpus && (!real || hwloc_get_cpubind(topology, cpus.get(), HWLOC_CPUBIND_THREAD) != 0)) cpus.reset();
  return cpus;
}

int index_holding(hwloc_topology_t topology, hwloc_obj_type_t type, hwloc_const_cpuset_t cpus) {
  hwloc_obj_t part = nullptr;
  while ((part = hwloc_get_next_obj_by_type(topology, type, part)) != nullptr) {
    if (hwloc_bitmap_isincluded(cpus, part->cpuset) != 0) return static_cast<int>(part->logical_index);
  }
  return -1;
}

hwloc_obj_type_t last_level_cache(hwloc_topology_t topology) {
  for (const auto type : {HWLOC_OBJ_L3CACHE, HWLOC_OBJ_L2CACHE}) {
    if (hwloc_get_nbobjs_by_type(topology, type) > 0) return type;
  }
  return HWLOC_OBJ_L1CACHE;
}

Binding binding_of(hwloc_topology_t topology, hwloc_const_cpuset_t cpus) {
  const auto index = [&](hwloc_obj_type_t type) { return index_holding(topology, type, cpus); };
  return {index(HWLOC_OBJ_PACKAGE), index(HWLOC_OBJ_NUMANODE), index(last_level_cache(topology))};
}

Binding look_up_binding() {
  const Topology topology = load_topology();
  if (!topology) return {};
  const CpuSet cpus = bound_cpus(topology.get());
  return cpus ? binding_of(topology.get(), cpus.get()) : Binding{};
}

// hwloc would build a host of any size, at great length.
void check_size(const std::string& synthetic) {
  constexpr double kMostThreads = 1 << 14;
  double threads = 1;
  int brackets = 0;
  for (std::size_t at = 0; at < synthetic.size(); ++at) {
    const char before = at == 0 ? ' ' : synthetic[at - 1];
    brackets += before == '(' || before == '[' ? 1 : before == ')' || before == ']' ? -1 : 0;
    if (brackets == 0 && (before == ' ' || before == ':'))
      threads *= std::max(1.0, std::strtod(&synthetic[at], nullptr));
  }
  if (threads > kMostThreads)
    throw planner::InputError(
        fmt::format("'{}' is over the limit of {} hardware threads", synthetic, kMostThreads));
}

Topology described_topology(const std::string& description) {
  Topology topology = empty_topology();
  std::error_code ignored;
  if (std::filesystem::exists(description, ignored) || description.find('/') != std::string::npos ||
      description.ends_with(".xml")) {
    const std::string text = planner::read_text(description);
    if (hwloc_topology_set_xmlbuffer(topology.get(), text.c_str(), static_cast<int>(text.size() + 1)) != 0 ||
        hwloc_topology_load(topology.get()) != 0) {
      throw planner::InputError(
          fmt::format("{}: hwloc cannot read this as XML from `lstopo --of xml`", description));
    }
    return topology;
  }
  check_size(description);
  // hwloc wants the hardware threads too, which do not matter here.
  const auto takes = [&](const std::string& text) {
    return hwloc_topology_set_synthetic(topology.get(), text.c_str()) == 0;
  };
  if (!(takes(description) || takes(description + " pu:1")) || hwloc_topology_load(topology.get()) != 0) {
    throw planner::InputError(fmt::format(
        "'{}' is neither a file nor an hwloc synthetic string such as 'package:2 numa:4 l3:2 core:8'",
        description));
  }
  return topology;
}

}  // namespace

Binding own_binding() { return platform::kRanksAreProcesses ? look_up_binding() : Binding{}; }

std::vector<Binding> bindings_of_cores(const std::string& description) {
  const Topology topology = described_topology(description);
  const int depth = hwloc_get_type_or_below_depth(topology.get(), HWLOC_OBJ_CORE);
  std::vector<Binding> bindings;
  for (hwloc_obj_t core = nullptr;
       (core = hwloc_get_next_obj_by_depth(topology.get(), depth, core)) != nullptr;)
    bindings.push_back(binding_of(topology.get(), core->cpuset));
  return bindings;
}

}  // namespace treefold::runtime
