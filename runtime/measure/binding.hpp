#pragma once

#include <string>
#include <vector>

namespace treefold::runtime {

// hwloc's logical indices of the parts that hold this process, or -1 where it may run in several.
struct Binding {
  int package = -1;
  int numa = -1;
  int cache = -1;
};

// This takes milliseconds. In a topology from HWLOC_XMLFILE or HWLOC_SYNTHETIC a rank counts as unbound,
// unless HWLOC_THISSYSTEM=1 says that it describes this host.
Binding own_binding();

// Of a rank on each core of a host that is described by an hwloc synthetic string, or by the path of an XML
// file. Throws InputError.
std::vector<Binding> bindings_of_cores(const std::string& description);

}  // namespace treefold::runtime
