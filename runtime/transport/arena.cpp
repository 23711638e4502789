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
#include <bit>
#include <fstream>

namespace treefold::runtime {
namespace {

constexpr Bytes kPageBytes = 4 << 10;
constexpr Bytes kLargestCell = 64 << 10;
constexpr Bytes kInboxBudget = 2 << 20;
// MPI's own segments are not reserved, and it dies of SIGBUS if Treefold takes the space that they grow into.
constexpr Bytes kSpareForMpiPerRank = 2 << 20;
// The most that Treefold takes of the address space that a limit leaves the program.
constexpr Bytes kShareOfAddressSpace = 16;

constexpr Bytes whole_pages(Bytes bytes) { return (bytes + kPageBytes - 1) / kPageBytes * kPageBytes; }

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
  for (Bytes at = 0; at < bytes; at += kPageBytes) {
    if (syscall(SYS_getcpu, memory + at, nullptr, nullptr) != 0) return false;
  }
  return true;
}

}  // namespace

Arena::Arena(std::vector<Rank> neighbours, Rank rank)
    : neighbours_(std::move(neighbours)), self_(index_of(rank)) {
  const std::size_t senders = neighbours_.size() - 1;
  cell_bytes_ = std::clamp(std::bit_floor(kInboxBudget / senders / Ring::kDepth), kPageBytes, kLargestCell);
  roll_bytes_ = whole_pages(neighbours_.size());
  rings_bytes_ = whole_pages(senders * sizeof(Ring));
  inbox_bytes_ = rings_bytes_ + senders * Ring::kDepth * cell_bytes_;
}

std::unique_ptr<Arena> Arena::attach(MPI_Comm comm, std::int64_t id, std::vector<Rank> neighbours,
                                     Rank rank) {
  const std::string name = fmt::format("/treefold-{:016x}-{}", id, neighbours.front());
  std::unique_ptr<Arena> arena(neighbours.size() > 1 ? new Arena(std::move(neighbours), rank) : nullptr);
  const bool attached = arena && arena->map(name);
  const int code = PMPI_Barrier(comm);
  if (arena) shm_unlink(name.c_str());
  check(code);
  return attached ? std::move(arena) : nullptr;
}

Arena::~Arena() {
  if (memory_ != nullptr) munmap(memory_, total_bytes());
}

// Whichever rank comes first creates the segment.
bool Arena::map(const std::string& name) {
  if (!within_file_limit(total_bytes()) || !within_address_limit(total_bytes())) return false;
  const int file = shm_open(name.c_str(), O_RDWR | O_CREAT, S_IRUSR | S_IWUSR);
  if (file < 0) return false;
  struct stat status {};
  const bool ready = fstat(file, &status) == 0 && status.st_uid == geteuid() &&
                     ftruncate(file, static_cast<off_t>(total_bytes())) == 0 &&
                     posix_fallocate(file, 0, static_cast<off_t>(roll_bytes_)) == 0;
  void* memory =
      ready ? mmap(nullptr, total_bytes(), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0) : MAP_FAILED;
  close(file);
  if (memory == MAP_FAILED) return false;
  memory_ = static_cast<std::byte*>(memory);
  // A core dump would read the inboxes that were never reserved.
  madvise(memory, total_bytes(), MADV_DONTDUMP);
  memory_[self_] = std::byte{1};
  return true;
}

bool Arena::reserve(Inbox inbox) {
  struct statvfs space {};
  if (statvfs("/dev/shm", &space) == 0 && space.f_blocks != 0) {
    const Bytes spare = kSpareForMpiPerRank * neighbours_.size();
    const Bytes floor =
        inbox == Inbox{0} ? spare : std::max<Bytes>(spare, space.f_blocks * space.f_frsize / 2);
    if (space.f_bavail * space.f_frsize < floor + inbox_bytes_) return false;
  }
  return back_with_memory(memory_ + offset_of(self_, inbox), inbox_bytes_);
}

Arena::Inbox Arena::claim() {
  const std::scoped_lock lock(mutex_);
  auto* const state = std::find_if(states_.begin(), states_.end(), [](State s) { return s != State::Lent; });
  if (state == states_.end()) return Inbox::None;
  const auto inbox = static_cast<Inbox>(state - states_.begin());
  if (*state == State::Unreserved && !reserve(inbox)) return Inbox::None;
  *state = State::Lent;
  std::uninitialized_value_construct_n(reinterpret_cast<Ring*>(memory_ + offset_of(self_, inbox)),
                                       neighbours_.size() - 1);
  return inbox;
}

void Arena::release(Inbox inbox) {
  const std::scoped_lock lock(mutex_);
  states_.at(static_cast<std::size_t>(inbox)) = State::Free;
}

// Containers may have one host name and yet a /dev/shm each.
bool Arena::holds(Rank rank) const {
  return std::binary_search(neighbours_.begin(), neighbours_.end(), rank) &&
         memory_[index_of(rank)] != std::byte{0};
}

std::size_t Arena::index_of(Rank rank) const {
  return std::lower_bound(neighbours_.begin(), neighbours_.end(), rank) - neighbours_.begin();
}

Bytes Arena::offset_of(std::size_t owner, Inbox inbox) const {
  return roll_bytes_ + (owner * kInboxes + static_cast<std::size_t>(inbox)) * inbox_bytes_;
}

RingView Arena::ring(std::size_t sender, std::size_t owner, Inbox inbox) const {
  const std::size_t index = sender < owner ? sender : sender - 1;
  std::byte* const base = memory_ + offset_of(owner, inbox);
  return {reinterpret_cast<Ring*>(base) + index, base + rings_bytes_ + index * Ring::kDepth * cell_bytes_};
}

Channel Arena::channel(Inbox mine, Rank peer, Inbox theirs, Spoilage& spoilage) const {
  const std::size_t other = index_of(peer);
  return {ring(self_, other, theirs), ring(other, self_, mine), cell_bytes_, spoilage};
}

}  // namespace treefold::runtime
