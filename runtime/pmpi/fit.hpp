#pragma once

#include "runtime/pmpi/lookup.hpp"

// The site's dispatcher asks this of each build of the drop-in, and keeps the one that answers highest. The
// answer is 0 if the build cannot serve the program's MPI library. From then on the build searches as the
// dispatcher does.
extern "C" [[gnu::visibility("default")]] int treefold_internal_fit(treefold::pmpi::GlobalSearch search);
