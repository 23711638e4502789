#pragma once

#include <bitset>
#include <cstdint>
#include <span>
#include <vector>

namespace treefold::runtime {

// The processors that one rank may use. Containers and namespaces share a kernel, so host names do not tell.
struct CpuClaim {
  static constexpr std::size_t kMaxCpus = 1024;
  std::uint64_t kernel = 0;  // from the boot id; 0 where processors are simulated
  std::uint64_t cgroup = 0;  // the one that sets `quota`
  double quota = 0;          // in processors; 0 for no limit
  std::bitset<kMaxCpus> cpus;
  int launched_per_cpu = 1;  // ranks, in whatever communicators
  int unused = 0;            // so that no byte is sent uninitialised
};

CpuClaim own_cpu_claim();

// For each claim, how many ranks take turns on the busiest processor of its machine.
std::vector<int> ranks_per_core(std::span<const CpuClaim> claims);

}  // namespace treefold::runtime
