#include "runtime/measure/crowding.hpp"

#include <sched.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <map>
#include <string>
#include <unordered_map>

#include "runtime/platform/launcher.hpp"
#include "runtime/platform/platform.hpp"

namespace treefold::runtime {
namespace {

int sharing(std::size_t ranks, double processors) {
  return processors > 0 ? static_cast<int>(std::ceil(static_cast<double>(ranks) / processors)) : 1;
}

std::uint64_t kernel_identity() {
  std::string id;
  if (!(std::ifstream("/proc/sys/kernel/random/boot_id") >> id)) {
    id.resize(256);
    gethostname(id.data(), id.size());
  }
  return std::hash<std::string>{}(id) | 1U;
}

// cgroup v2 writes "max" and v1 writes -1 for no limit.
double quota_in(const std::filesystem::path& group) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : 0;
}

void take_tightest_quota(const std::filesystem::path& mount, std::filesystem::path group, CpuClaim& claim) {
  for (;; group = group.parent_path()) {
    const auto folder = mount / group.relative_path();
    const double quota = quota_in(folder);
    struct stat status {};
    if (quota > 0 && (claim.quota == 0 || quota < claim.quota) && stat(folder.c_str(), &status) == 0) {
      claim.quota = quota;
      claim.cgroup = status.st_ino;
    }
    if (!group.has_relative_path()) return;
  }
}

void read_quota(CpuClaim& claim) {
  std::ifstream groups("/proc/self/cgroup");
  for (std::string id, controllers, path; std::getline(groups, id, ':') &&
                                          std::getline(groups, controllers, ':') &&
                                          std::getline(groups, path);) {
    if (controllers.empty()) take_tightest_quota("/sys/fs/cgroup", path, claim);
    if (("," + controllers + ",").find(",cpu,") != std::string::npos) {
      take_tightest_quota("/sys/fs/cgroup/cpu", path, claim);
    }
  }
}

CpuClaim read_cpu_claim() {
  CpuClaim claim{.kernel = kernel_identity()};
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    for (std::size_t cpu = 0; cpu < CpuClaim::kMaxCpus; ++cpu) claim.cpus[cpu] = CPU_ISSET(cpu, &allowed);
  } else {
    claim.cpus.set();
  }
  read_quota(claim);
  claim.launched_per_cpu =
      sharing(ranks_launched_here().value_or(1), static_cast<double>(sysconf(_SC_NPROCESSORS_ONLN)));
  return claim;
}

// What the ranks of one machine ask of it.
class CpuDemand {
 public:
  void add(const CpuClaim& claim) {
    ++ranks_;
    cpus_ |= claim.cpus;
    most_ = std::max({most_, claim.launched_per_cpu,
                      sharing(++by_mask_[claim.cpus], static_cast<double>(claim.cpus.count())),
                      claim.quota > 0 ? sharing(++by_cgroup_[claim.cgroup], claim.quota) : 1});
  }
  [[nodiscard]] int ranks_per_core() const {
    return std::max(most_, sharing(ranks_, static_cast<double>(cpus_.count())));
  }

 private:
  using Mask = decltype(CpuClaim::cpus);
  std::size_t ranks_ = 0;
  Mask cpus_;
  std::unordered_map<Mask, std::size_t> by_mask_;
  std::map<std::uint64_t, std::size_t> by_cgroup_;
  int most_ = 1;  // for one mask or quota, or by the launcher's count
};

}  // namespace

CpuClaim own_cpu_claim() { return platform::kRanksAreProcesses ? read_cpu_claim() : CpuClaim{}; }

std::vector<int> ranks_per_core(std::span<const CpuClaim> claims) {
  std::map<std::uint64_t, CpuDemand> machines;
  for (const CpuClaim& claim : claims) machines[claim.kernel].add(claim);
  std::vector<int> by_claim;
  for (const CpuClaim& claim : claims)
    by_claim.push_back(claim.kernel != 0 ? machines[claim.kernel].ranks_per_core() : 1);
  return by_claim;
}

}  // namespace treefold::runtime
