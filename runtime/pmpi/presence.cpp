#include "runtime/pmpi/presence.hpp"

#include "runtime/pmpi/presence_pmi.hpp"
#include "runtime/pmpi/presence_pmix.hpp"

namespace treefold::pmpi {

// Which of the two protocols the MPI library speaks shows only when it does.
void announce_drop_in() {
  pmix::await_fence();
  pmi::await_fence();
}

bool can_tell_presence() {
  pmix::stop_awaiting();
  pmi::stop_awaiting();  // MPI is idle now, so the socket can be had back
  return pmix::has_announced() || pmi::has_announced();
}

bool has_drop_in(int world_rank) {
  return pmix::has_announced() ? pmix::finds(world_rank) : pmi::finds(world_rank);
}

}  // namespace treefold::pmpi
