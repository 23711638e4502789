#include "runtime/transport/arena.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <sys/stat.h>
#include <sys/syscall.h>
#include <algorithm>
#include <fstream>

#include "planner/base/open_file.hpp"
#include "runtime/platform/isolated.hpp"
#include "runtime/transport/direct_copy.hpp"

namespace treefold::runtime {
namespace {

// The most that Treefold takes of the address space that a limit leaves the program.
constexpr Bytes kShareOfAddressSpace = 16;

// One arena serves a whole job, but without the drop-in a job may reduce on its parts before it does on all.
constexpr int kMostArenas = 5;
std::atomic<int> live_arenas{0};

// Where the first rank of the host holds the segment open.
struct SegmentHandle {
  pid_t process = 0;
  int descriptor = -1;
  dev_t device = 0;
  ino_t inode = 0;
  ino_t process_namespace = 0;
  const std::uint64_t* landmark = nullptr;  // in its memory; it holds the inode
};

// It never has a name, so a job that is killed leaves nothing behind.
int create_segment() {
  const int file = memfd_create("treefold", MFD_CLOEXEC);
  if (file >= 0) fchmod(file, S_IRUSR | S_IWUSR);
  return file;
}

ino_t own_process_namespace() {
  struct stat status {};
  return stat("/proc/self/ns/pid", &status) == 0 ? status.st_ino : 0;
}

SegmentHandle handle_of(int file, std::uint64_t& landmark) {
  struct stat status {};
  if (fstat(file, &status) != 0) return {};
  landmark = status.st_ino;
  return {getpid(), file, status.st_dev, status.st_ino, own_process_namespace(), &landmark};
}

// Containers and Yama may forbid it. Valgrind cannot see what another process writes, and would report a
// result as uninitialised.
bool may_copy_directly(const SegmentHandle& first) {
  const char* const preloads = std::getenv("LD_PRELOAD");
  return (preloads == nullptr || std::strstr(preloads, "vgpreload") == nullptr) &&
         first.process_namespace != 0 && first.process_namespace == own_process_namespace() &&
         can_copy_from(first.process, first.landmark, first.inode);
}

// In another container that process id may be a stranger's, whose file must not even be opened.
int open_segment(const SegmentHandle& handle) {
  const std::string path = fmt::format("/proc/{}/fd/{}", handle.process, handle.descriptor);
  struct stat status {};
  const bool is_ours = stat(path.c_str(), &status) == 0 && status.st_dev == handle.device &&
                       status.st_ino == handle.inode && status.st_uid == geteuid();
  return is_ours ? open(path.c_str(), O_RDWR | O_CLOEXEC) : -1;
}

// Growing a file past the limit raises SIGXFSZ.
bool within_file_limit(Bytes bytes) {
  rlimit limit{};
  return getrlimit(RLIMIT_FSIZE, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY || bytes <= limit.rlim_cur;
}

bool within_address_limit(Bytes bytes) {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return true;
  Bytes pages = 0;
  if (!(std::ifstream("/proc/self/statm") >> pages)) return false;
  return pages * getpagesize() + bytes * kShareOfAddressSpace <= limit.rlim_cur;
}

// Where memory cannot be committed, a store would raise SIGBUS. A store by the kernel only fails.
bool back_with_memory(std::byte* memory, Bytes bytes) {
  const auto store = [&](Bytes at) { return syscall(SYS_getcpu, memory + at, nullptr, nullptr) == 0; };
  for (Bytes at = 0; at < bytes; at += ArenaLayout::kPageBytes) {
    if (!store(at)) return false;
  }
  return store(bytes - sizeof(unsigned));
}

}  // namespace

Arena::Arena(std::span<const Address> neighbours, Rank own) {
  for (const Address& neighbour : neighbours) neighbours_.push_back(neighbour.rank);
  segment_ = {nullptr, {neighbours.size()}, index_of(own)};
  ++live_arenas;
}

Arena::~Arena() {
  if (segment_.memory != nullptr) munmap(segment_.memory, segment_.layout.bytes());
  --live_arenas;
}

Async<std::unique_ptr<Arena>> Arena::attach(MPI_Comm comm, std::vector<Address> neighbours, Rank own) {
  if (neighbours.size() > ArenaLayout::kMostRanks) co_return nullptr;
  std::unique_ptr<Arena> arena(new Arena(neighbours, own));
  const Service service(comm, neighbours, static_cast<Rank>(arena->segment_.self));
  std::optional<planner::OpenFile> file;
  std::uint64_t landmark = 0;
  std::string handle;
  run_isolated([&] {
    handle =
        bytes_of(handle_of(file.emplace(service.rank() == 0 ? create_segment() : -1).descriptor(), landmark));
  });
  handle = co_await service.broadcast(handle);
  run_isolated([&] {
    const SegmentHandle first = values_in<SegmentHandle>(handle).front();
    if (service.rank() != 0) file.emplace(open_segment(first));
    if (file->descriptor() < 0 || live_arenas > kMostArenas ||
        !arena->map(file->descriptor(), may_copy_directly(first)))
      arena = nullptr;
  });
  co_await service.barrier();
  if (arena) {
    arena->endpoint_->copies_directly = std::ranges::all_of(
        std::span(&arena->segment_.presence_of(0), neighbours.size()), &Presence::copies_directly);
  }
  co_return arena;
}

// Each rank backs its own part, which so lies on its own NUMA node.
bool Arena::map(int file, bool copies_directly) {
  const ArenaLayout& layout = segment_.layout;
  const Bytes bytes = layout.bytes();
  if (!within_file_limit(bytes) || !within_address_limit(bytes)) return false;
  const auto back = [&](Bytes first, Bytes length) {
    return posix_fallocate(file, static_cast<off_t>(first), static_cast<off_t>(length)) == 0;
  };
  const bool ready = ftruncate(file, static_cast<off_t>(bytes)) == 0 && back(0, layout.rank_at(0)) &&
                     back(layout.rank_at(segment_.self), layout.control_bytes());
  void* const memory = ready ? mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0) : MAP_FAILED;
  if (memory == MAP_FAILED) return false;
  segment_.memory = static_cast<std::byte*>(memory);
  // A core dump would read the pools that were never backed.
  madvise(memory, bytes, MADV_DONTDUMP);
  endpoint_.emplace(segment_, [](std::byte* part, Bytes length) {
    const int saved_errno = errno;
    const bool backed = back_with_memory(part, length);
    errno = saved_errno;
    return backed;
  });
  segment_.presence_of(segment_.self) = {getpid(), copies_directly};
  return true;
}

// Containers may have one host name and yet not see each other's processes.
Channel* Arena::channel_to(Rank peer) {
  const std::size_t other = index_of(peer);
  return other < neighbours_.size() && neighbours_[other] == peer ? endpoint_->channel_to(other) : nullptr;
}

std::size_t Arena::index_of(Rank rank) const {
  return std::ranges::lower_bound(neighbours_, rank) - neighbours_.begin();
}

}  // namespace treefold::runtime
