#pragma once

#include "runtime/pmpi/loading.hpp"

// Open MPI 5 has them while it still claims MPI 3.1, and Open MPI 4 has them as an extension.
#if MPI_VERSION >= 4 || (defined(OPEN_MPI) && OMPI_MAJOR_VERSION >= 5)
#define TREEFOLD_HAS_PERSISTENT_COLLECTIVES 1
#else
#define TREEFOLD_HAS_PERSISTENT_COLLECTIVES 0
#endif

// Takes the brackets off a list.
#define TREEFOLD_LIST(...) __VA_ARGS__

// The drop-in's part in non-blocking and persistent calls, whatever the language.
namespace treefold::pmpi {

// Takes the call, or returns kLeftToCaller.
int offer(const runtime::Call& call, runtime::CallMode mode, MPI_Request* request);

// Until Treefold has made a persistent request, starting and freeing others costs one load more.
inline constinit std::atomic<bool> has_persistent_requests{false};
inline bool watches_requests() { return has_persistent_requests.load(std::memory_order_relaxed); }

}  // namespace treefold::pmpi
