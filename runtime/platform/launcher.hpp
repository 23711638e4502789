#pragma once

#include <cstdlib>
#include <initializer_list>
#include <optional>
#include <string_view>

namespace treefold::runtime {

// Empty if it is not set.
inline std::string_view value_of_variable(const char* name) {
  const char* const value = std::getenv(name);
  return value != nullptr ? value : "";
}

inline std::optional<long> first_number_in(std::initializer_list<const char*> variables) {
  for (const char* name : variables) {
    if (const char* value = std::getenv(name)) return std::strtol(value, nullptr, 10);
  }
  return {};
}

// These two are for when MPI cannot be asked.
inline bool launched_first() {
  return first_number_in({"PMIX_RANK", "PMI_RANK", "PALS_RANKID", "SLURM_PROCID"}).value_or(0) == 0;
}
inline long ranks_launched() {
  return first_number_in({"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"}).value_or(1);
}

// How many of the job's ranks run on this host, if the launcher says.
inline std::optional<long> ranks_launched_here() {
  return first_number_in({"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"});
}

}  // namespace treefold::runtime
