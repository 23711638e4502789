// SimGrid's simulated MPI, in which the ranks are actors of one process.
#include <simgrid/actor.h>
#include <simgrid/engine.h>
#include <simgrid/host.h>

#include <algorithm>

#include "runtime/platform/clock.hpp"
#include "runtime/platform/platform.hpp"

namespace treefold::runtime {

// MPI_Wtime would advance the simulated clock.
Seconds platform_clock() { return Seconds(simgrid_get_clock()); }

Seconds age_of_process() { return platform_clock(); }

void sleep_for(Seconds time) {
  if (time > std::chrono::nanoseconds(1)) sg_actor_sleep_for(time.count());
}

void wait_until(Seconds time, bool /*crowded*/) { sleep_for(time - clock_now()); }

void work_for(Seconds time) {
  if (time > Seconds::zero()) smpi_execute_flops(time.count() * 1e9);
}

// A probe only lets time pass.
void platform::drive_mpi() {
  int found = 0;
  PMPI_Iprobe(rank_in(MPI_COMM_WORLD), 0, MPI_COMM_WORLD, &found, MPI_STATUS_IGNORE);
}

// SimGrid's non-blocking allreduce sends n^2 messages, and so does its default allgather.
MPI_Request platform::start_bitwise_or(std::span<std::uint32_t> words, MPI_Comm comm, bool may_wait) {
  MPI_Request request = MPI_REQUEST_NULL;
  const auto count = static_cast<int>(words.size());
  check(may_wait ? PMPI_Allreduce(MPI_IN_PLACE, words.data(), count, MPI_UINT32_T, MPI_BOR, comm)
                 : PMPI_Iallreduce(MPI_IN_PLACE, words.data(), count, MPI_UINT32_T, MPI_BOR, comm, &request));
  return request;
}

void platform::allgather(const void* mine, int bytes, void* all, MPI_Comm comm) {
  check(PMPI_Gather(mine, bytes, MPI_BYTE, all, bytes, MPI_BYTE, 0, comm));
  check(PMPI_Bcast(all, bytes * size_of(comm), MPI_BYTE, 0, comm));
}

// All such buffers are folded onto the same few pages.
platform::Memory platform::unread_memory(std::size_t bytes) {
  return {static_cast<std::byte*>(SMPI_SHARED_MALLOC(bytes)), smpi_shared_free};
}

// A simulated host has no devices. The route to the next host tells what kind they would be.
planner::NetworkClass platform::network_class() {
  const std::unique_ptr<sg_host_t, void (*)(void*)> list(sg_host_list(), std::free);
  const std::span hosts(list.get(), sg_host_count());
  sg_host_t next = hosts[(std::ranges::find(hosts, sg_host_self()) - hosts.begin() + 1) % hosts.size()];
  const double bits_per_second = 8 * sg_host_get_route_bandwidth(sg_host_self(), next);
  const Seconds latency(sg_host_get_route_latency(sg_host_self(), next));
  if (bits_per_second >= 100e9 && latency <= std::chrono::microseconds(3))
    return planner::NetworkClass::Fabric;
  const bool is_cloud = bits_per_second >= 25e9 && latency <= std::chrono::microseconds(20);
  return is_cloud ? planner::NetworkClass::Cloud : planner::NetworkClass::Unknown;
}

}  // namespace treefold::runtime
