#pragma once

// Presence by PMIx. The drop-in defines PMIx_Fence_nb, and so uses the very client that MPI has started, even
// one that is built into Open MPI. A client of its own might be of another version, or take the rank's place.
namespace treefold::pmpi::pmix {

// Between these two, the first fence that collects the whole job's keys gets this rank's too.
void await_fence();
void stop_awaiting();

bool has_announced();
bool finds(int rank);

}  // namespace treefold::pmpi::pmix
