// A real MPI library on Linux.
#include <dirent.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <fstream>
#include <sstream>
#include <thread>

#include "planner/formats/text.hpp"
#include "runtime/platform/clock.hpp"
#include "runtime/platform/platform.hpp"

namespace treefold::runtime {
namespace {

Seconds time_since_boot() {
  timespec now{};
  clock_gettime(CLOCK_BOOTTIME, &now);
  return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

const Seconds loaded_at = time_since_boot();

// The 22nd field of the process's status, of which the second is its name in brackets.
Seconds start_of_process() {
  std::string status;
  std::getline(std::ifstream("/proc/self/stat"), status, '\0');
  std::istringstream fields(status.substr(status.rfind(')') + 1));
  std::string field;
  for (int number = 3; number <= 22; ++number) fields >> field;
  return fields ? Seconds(std::stod(field) / static_cast<double>(sysconf(_SC_CLK_TCK))) : loaded_at;
}

std::vector<std::string> entries_of(const std::string& folder) {
  std::vector<std::string> paths;
  const std::unique_ptr<DIR, int (*)(DIR*)> listing(opendir(folder.c_str()), closedir);
  while (const dirent* const entry = listing ? readdir(listing.get()) : nullptr) {
    if (entry->d_name[0] != '.') paths.push_back(folder + '/' + entry->d_name);
  }
  return paths;
}

std::string first_line_of(const std::string& path) {
  std::string line;
  std::getline(std::ifstream(path), line);
  return line;
}

// Whether the job has told its MPI library to use TCP, whatever devices there are.
bool is_confined_to_tcp() {
  const auto lists = [](const char* variable, std::string_view word) {
    const char* const value = std::getenv(variable);
    return value != nullptr && *value != '^' && std::string_view(value).find(word) != std::string_view::npos;
  };
  // Whole names, since "cuda_copy" holds "ud".
  const auto is_fast = [](std::string_view transport) {
    return transport == "all" || transport == "ib" || transport.starts_with("rc") ||
           transport.starts_with("dc") || transport.starts_with("ud") || transport == "srd";
  };
  const bool ucx =
      lists("UCX_TLS", "tcp") && std::ranges::none_of(planner::split(std::getenv("UCX_TLS"), ","), is_fast);
  return ucx || (lists("OMPI_MCA_pml", "ob1") && lists("OMPI_MCA_btl", "tcp")) ||
         lists("FI_PROVIDER", "tcp") || lists("FI_PROVIDER", "sockets") || lists("I_MPI_OFI_PROVIDER", "tcp");
}

}  // namespace

// Counting from the first reading would keep more digits, but then ranks on one host would disagree.
Seconds platform_clock() { return std::chrono::steady_clock::now().time_since_epoch(); }

Seconds age_of_process() {
  static const Seconds start = std::min(start_of_process(), loaded_at);
  return time_since_boot() - start;
}

void sleep_for(Seconds time) { std::this_thread::sleep_for(time); }

void wait_until(Seconds time, bool crowded) {
  constexpr std::chrono::microseconds kOversleep(300);
  if (const Seconds left = time - clock_now(); left > 2 * kOversleep) sleep_for(left - kOversleep);
  while (clock_now() < time) {
    if (crowded) std::this_thread::yield();
  }
}

void work_for(Seconds time) {
  for (const Seconds end = clock_now() + time; clock_now() < end;) {
  }
}

// A probe drives no progress over PSM2, and little over UCX. A test of a request that is not done always
// does.
void platform::drive_mpi() {
  const auto query = [](void*, MPI_Status* status) { return status->MPI_ERROR = MPI_SUCCESS; };
  const auto release = [](void*) { return int{MPI_SUCCESS}; };
  const auto cancel = [](void*, int) { return int{MPI_SUCCESS}; };
  MPI_Request pending = MPI_REQUEST_NULL;
  int done = 0;
  check(PMPI_Grequest_start(query, release, cancel, nullptr, &pending));
  PMPI_Test(&pending, &done, MPI_STATUS_IGNORE);
  PMPI_Grequest_complete(pending);
  PMPI_Wait(&pending, MPI_STATUS_IGNORE);
}

MPI_Request platform::start_bitwise_or(std::span<std::uint32_t> words, MPI_Comm comm, bool /*may_wait*/) {
  MPI_Request request = MPI_REQUEST_NULL;
  check(PMPI_Iallreduce(MPI_IN_PLACE, words.data(), static_cast<int>(words.size()), MPI_UINT32_T, MPI_BOR,
                        comm, &request));
  return request;
}

void platform::allgather(const void* mine, int bytes, void* all, MPI_Comm comm) {
  check(PMPI_Allgather(mine, bytes, MPI_BYTE, all, bytes, MPI_BYTE, comm));
}

platform::Memory platform::unread_memory(std::size_t /*bytes*/) { return {nullptr, nullptr}; }

// These are the files that hwloc reads for its network devices. Its own search walks all of PCI, which takes
// tens of milliseconds on every rank.
planner::NetworkClass platform::network_class() {
  using enum planner::NetworkClass;
  planner::NetworkClass best = entries_of("/sys/class/cxi").empty() ? Unknown : Fabric;  // Slingshot
  for (const std::string& device : entries_of("/sys/class/infiniband")) {
    for (const std::string& port : entries_of(device + "/ports")) {
      if (first_line_of(port + "/state").ends_with("ACTIVE"))
        best = std::max(best, first_line_of(port + "/link_layer") == "InfiniBand" ? Fabric : Cloud);
    }
  }
  return best != Unknown && is_confined_to_tcp() ? Ethernet : best;
}

}  // namespace treefold::runtime
