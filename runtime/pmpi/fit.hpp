#pragma once

#include "runtime/pmpi/lookup.hpp"

// The site's library asks this of each build of the drop-in, and keeps the one that answers highest. The
// answer is 0 if the build cannot serve the program's MPI library.
extern "C" [[gnu::visibility("default")]] int treefold_internal_fit(treefold::pmpi::Originals originals);

// After MPI_Init: whether the drop-in acts in this job.
extern "C" [[gnu::visibility("default")]] bool treefold_internal_acts();
