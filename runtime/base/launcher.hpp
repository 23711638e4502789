#pragma once

#include <cstdlib>
#include <cstring>
#include <initializer_list>

namespace treefold::runtime {

// Whether this is the job's first rank, for when MPI cannot be asked.
inline bool launched_first() {
  for (const char* variable : {"PMIX_RANK", "PMI_RANK"})
    if (const char* rank = std::getenv(variable)) return std::strcmp(rank, "0") == 0;
  return true;
}

}  // namespace treefold::runtime
