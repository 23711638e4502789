#pragma once

#include <cstdlib>
#include <cstring>
#include <initializer_list>
#include <optional>

namespace treefold::runtime {

// Whether this is the job's first rank, for when MPI cannot be asked.
inline bool launched_first() {
  for (const char* variable : {"PMIX_RANK", "PMI_RANK"})
    if (const char* rank = std::getenv(variable)) return std::strcmp(rank, "0") == 0;
  return true;
}

// How many of the job's ranks run on this host, if the launcher says.
inline std::optional<long> ranks_launched_here() {
  for (const char* name : {"OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"}) {
    if (const char* value = std::getenv(name)) return std::strtol(value, nullptr, 10);
  }
  return {};
}

}  // namespace treefold::runtime
