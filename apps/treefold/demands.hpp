#pragma once

#include "planner/advice/demand.hpp"
#include "runtime/observe/workload.hpp"

namespace treefold::command {

// Each kind of call that TREEFOLD_RECORD saved, at its largest size.
advice::Demands demands_of(const runtime::Workload& workload);

// Throws InputError if the file has no calls.
runtime::Workload read_workload(const std::string& path);

}  // namespace treefold::command
