#pragma once

#include <memory>

#include "planner/plan/plan_set.hpp"
#include "runtime/mpi/service.hpp"
#include "runtime/settings/settings.hpp"

namespace treefold::runtime {

// The settings and files that the ranks of a communicator go by.
struct Configuration {
  Settings settings;
  std::shared_ptr<const planner::Profile> profile;  // null: built-in costs
  std::shared_ptr<const planner::PlanSet> plans;    // may be null
};

// Collective. Every rank gets rank 0's settings and files; rank 0 tells the user of a rank that has other
// settings, and of a file that cannot be used, which is then left out.
Async<Configuration> agree_on_configuration(Service service, bool settings_are_alike);

std::uint64_t hash_of_shared_settings();

}  // namespace treefold::runtime
