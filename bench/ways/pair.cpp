#include "bench/ways/pair.hpp"

#include <hwloc.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <memory>
#include <stdexcept>
#include <thread>

namespace treefold::ways {
namespace {

std::atomic<bool> has_own_core{false};

void move_to_core(int index) {
  hwloc_topology_t raw = nullptr;
  hwloc_topology_init(&raw);
  const std::unique_ptr<hwloc_topology, void (*)(hwloc_topology_t)> topology(raw, hwloc_topology_destroy);
  const bool loaded = hwloc_topology_load(raw) == 0;
  const hwloc_obj* core = loaded ? hwloc_get_obj_by_type(raw, HWLOC_OBJ_CORE, index) : nullptr;
  if (core == nullptr || hwloc_set_cpubind(raw, core->cpuset, HWLOC_CPUBIND_THREAD) != 0)
    throw std::runtime_error("--pair needs two cores to bind to");
  has_own_core = true;
}

// Tells rank 0 first. Each waking disturbs the pair, so they are rare.
void sleep_until_woken() {
  MPI_Send(nullptr, 0, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
  for (int woken = 0; woken == 0;) {
    std::this_thread::sleep_for(std::chrono::seconds(1));
    for (int tries = 0; tries < 2 && woken == 0; ++tries)  // the first may only take the message in
      MPI_Iprobe(0, 0, MPI_COMM_WORLD, &woken, MPI_STATUS_IGNORE);
  }
  MPI_Recv(nullptr, 0, MPI_BYTE, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
}

}  // namespace

void on_pair(const std::function<void(MPI_Comm)>& work) {
  int rank = 0;
  int ranks = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  MPI_Comm pair = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank < 2 ? 0 : MPI_UNDEFINED, 0, &pair);
  if (pair == MPI_COMM_NULL) return sleep_until_woken();

  for (int sleeper = 2; rank == 0 && sleeper < ranks; ++sleeper)
    MPI_Recv(nullptr, 0, MPI_BYTE, sleeper, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  PMPI_Barrier(pair);
  move_to_core(rank);
  work(pair);
  has_own_core = false;
  MPI_Comm_free(&pair);
  for (int sleeper = 2; rank == 0 && sleeper < ranks; ++sleeper)
    MPI_Send(nullptr, 0, MPI_BYTE, sleeper, 0, MPI_COMM_WORLD);
}

}  // namespace treefold::ways

// Treefold and MPI yield as they wait, once ranks outnumber cores. On the large host that the pair stands for
// they would not, so this takes the place of the C library's function.
extern "C" [[gnu::visibility("default")]] int sched_yield() noexcept {
  return treefold::ways::has_own_core ? 0 : static_cast<int>(syscall(SYS_sched_yield));
}
