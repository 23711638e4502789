#include "runtime/transport/arena.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <sys/stat.h>
#include <sys/syscall.h>
#include <algorithm>
#include <fstream>

namespace treefold::runtime {
namespace {

// MPI's own segments are not reserved, and it dies of SIGBUS if Treefold takes the space that they grow into.
// It is left so much for each rank, or else a quarter of /dev/shm.
constexpr Bytes kSpareForMpiPerRank = 2 << 20;
// The most that Treefold takes of the address space that a limit leaves the program.
constexpr Bytes kShareOfAddressSpace = 16;

std::atomic<int> partial_arenas{0};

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

// Where /dev/shm is full, a store would raise SIGBUS. A store by the kernel only fails.
bool back_with_memory(std::byte* memory, Bytes bytes) {
  const auto store = [&](Bytes at) { return syscall(SYS_getcpu, memory + at, nullptr, nullptr) == 0; };
  for (Bytes at = 0; at < bytes; at += ArenaLayout::kPageBytes) {
    if (!store(at)) return false;
  }
  return store(bytes - sizeof(unsigned));
}

}  // namespace

Arena::Arena(Members members, ArenaLayout layout)
    : members_(std::move(members)), layout_(layout), self_(index_of(members_.rank)) {
  if (!members_.whole_job) ++partial_arenas;
}

Arena::~Arena() {
  if (memory_ != nullptr) munmap(memory_, layout_.bytes());
  if (!members_.whole_job) --partial_arenas;
}

std::unique_ptr<Arena> Arena::attach(Members members, const std::function<void()>& meet) {
  const auto layout = ArenaLayout::of(members.neighbours.size(), members.ranks_on_host, members.whole_job);
  if (!layout) return nullptr;
  const std::string name = fmt::format("/treefold-{:016x}-{}", members.id, members.neighbours.front());
  std::unique_ptr<Arena> arena(new Arena(std::move(members), *layout));
  const bool attached =
      (arena->members_.whole_job || partial_arenas <= ArenaLayout::kMostPartialArenas) && arena->map(name);
  const std::unique_ptr<const char, int (*)(const char*)> unlinked_at_last(name.c_str(), shm_unlink);
  meet();
  return attached ? std::move(arena) : nullptr;
}

// Whichever rank comes first creates the segment. Each backs its own part, which so lies on its own NUMA
// node.
bool Arena::map(const std::string& name) {
  const Bytes bytes = layout_.bytes();
  if (!within_file_limit(bytes) || !within_address_limit(bytes) || !leaves_room_for_mpi(layout_.rings_bytes))
    return false;
  const int file = shm_open(name.c_str(), O_RDWR | O_CREAT, S_IRUSR | S_IWUSR);
  if (file < 0) return false;
  const auto back = [&](Bytes first, Bytes length) {
    return posix_fallocate(file, static_cast<off_t>(first), static_cast<off_t>(length)) == 0;
  };
  struct stat status {};
  const bool ready = fstat(file, &status) == 0 && status.st_uid == geteuid() &&
                     ftruncate(file, static_cast<off_t>(bytes)) == 0 && back(0, layout_.ranks) &&
                     back(layout_.rings_at(self_), layout_.rings_bytes);
  void* const memory = ready ? mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0) : MAP_FAILED;
  close(file);
  if (memory == MAP_FAILED) return false;
  memory_ = static_cast<std::byte*>(memory);
  // A core dump would read the pools that were never backed.
  madvise(memory, bytes, MADV_DONTDUMP);
  pool_.emplace(memory_ + layout_.pool_at(self_), layout_.pool_bytes, layout_.ranks - 1,
                [this](std::byte* part, Bytes length) {
                  const int saved_errno = errno;
                  const bool backed = leaves_room_for_mpi(length) && back_with_memory(part, length);
                  errno = saved_errno;
                  return backed;
                });
  for (std::size_t other = 0; other < layout_.ranks; ++other) {
    if (other == self_) continue;
    channels_.emplace_back(Ring(memory_ + layout_.ring_at(self_, other), layout_.cell_bytes),
                           Ring(memory_ + layout_.ring_at(other, self_), layout_.cell_bytes),
                           memory_ + layout_.pool_at(other));
  }
  memory_[self_] = std::byte{1};
  return true;
}

bool Arena::leaves_room_for_mpi(Bytes bytes) const {
  struct statvfs space {};
  if (statvfs("/dev/shm", &space) != 0 || space.f_blocks == 0) return true;
  const Bytes spare =
      std::min<Bytes>(kSpareForMpiPerRank * layout_.ranks, space.f_blocks * space.f_frsize / 4);
  return space.f_bavail * space.f_frsize >= std::max(spare, kSpareForMpiPerRank) + bytes;
}

// Containers may have one host name and yet a /dev/shm each.
Channel* Arena::channel_to(Rank peer) {
  const std::size_t other = index_of(peer);
  const bool attached = other < layout_.ranks && other != self_ && members_.neighbours[other] == peer &&
                        memory_[other] != std::byte{0};
  return attached ? &channels_[other < self_ ? other : other - 1] : nullptr;
}

std::size_t Arena::index_of(Rank rank) const {
  return std::ranges::lower_bound(members_.neighbours, rank) - members_.neighbours.begin();
}

}  // namespace treefold::runtime
