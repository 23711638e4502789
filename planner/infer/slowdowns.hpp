#pragma once

#include <functional>

#include "planner/infer/prober.hpp"

namespace treefold::planner {

// Times one fixed piece of work on each of some hosts.
using WorkTimer = std::function<std::vector<double>(std::span<const HostIndex>)>;

// By host: its time over the fastest's. It is 1 unless the host stays slower than its noise explains.
std::vector<double> slowdowns(std::size_t hosts, const WorkTimer& time_work);

}  // namespace treefold::planner
