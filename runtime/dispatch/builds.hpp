#pragma once

#include "runtime/pmpi/lookup.hpp"

// The site's builds of the drop-in: the one beside its library, and treefold/*.so in the same folder.
namespace treefold::dispatch {

// Loads the build that fits the MPI library best, and returns its handle. Null if none fits, or if the user
// has a drop-in of their own.
void* choose_build(const loader::Module& mpi, pmpi::Originals originals);

}  // namespace treefold::dispatch
