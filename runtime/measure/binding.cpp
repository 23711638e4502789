#include "runtime/measure/binding.hpp"

#ifdef TREEFOLD_SIMGRID

// The real machine says nothing about a simulated host.
treefold::runtime::Binding treefold::runtime::own_binding() { return {}; }

#else

#include <hwloc.h>

#include <memory>

namespace treefold::runtime {
namespace {

using Topology = std::unique_ptr<hwloc_topology, decltype(&hwloc_topology_destroy)>;
using CpuSet = std::unique_ptr<hwloc_bitmap_s, decltype(&hwloc_bitmap_free)>;

Topology load_topology() {
  hwloc_topology_t raw = nullptr;
  if (hwloc_topology_init(&raw) != 0) return {nullptr, hwloc_topology_destroy};
  Topology topology(raw, hwloc_topology_destroy);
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

Binding look_up_binding() {
  const Topology topology = load_topology();
  if (!topology) return {};
  const CpuSet cpus = bound_cpus(topology.get());
  if (!cpus) return {};
  const auto index = [&](hwloc_obj_type_t type) { return index_holding(topology.get(), type, cpus.get()); };
  return {index(HWLOC_OBJ_PACKAGE), index(HWLOC_OBJ_NUMANODE), index(last_level_cache(topology.get()))};
}

}  // namespace

Binding own_binding() {
  static const Binding binding = look_up_binding();
  return binding;
}

}  // namespace treefold::runtime

#endif
