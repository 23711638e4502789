#pragma once

#include "bench/ways/options.hpp"

namespace treefold::ways {

// Who makes the calls. Without `stock`, a run times one side: Treefold's if the drop-in is loaded.
struct Language {
  Caller& program;
  Caller* stock = nullptr;
  std::string_view real = "MPI_DOUBLE";
};

// Collective over the world, between MPI's start and end. Prints a line for each cell, and returns the
// status to exit with.
int sweep(const Options& options, const Language& language);

}  // namespace treefold::ways
