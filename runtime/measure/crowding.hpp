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
  bool oversubscribed = false;  // the launcher put more ranks here than fit, in whatever communicators
};

CpuClaim own_cpu_claim();

// For each claim, whether the ranks on its machine outnumber the processors that they may use.
std::vector<bool> find_crowded(std::span<const CpuClaim> claims);

}  // namespace treefold::runtime
