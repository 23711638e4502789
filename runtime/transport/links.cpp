#include "runtime/transport/links.hpp"

#include <climits>

#include "runtime/transport/backoff.hpp"

namespace treefold::runtime {
namespace {

// MPI counts in ints, so a larger message is one element of a type made for it.
class WireType {
 public:
  explicit WireType(Bytes bytes) : count_(static_cast<int>(bytes)) {
    if (bytes <= INT_MAX) return;
    constexpr Bytes kBlock = 1 << 30;
    MPI_Datatype block = MPI_DATATYPE_NULL;
    check(PMPI_Type_contiguous(kBlock, MPI_BYTE, &block));
    const std::array lengths{static_cast<int>(bytes / kBlock), static_cast<int>(bytes % kBlock)};
    const std::array offsets{MPI_Aint{0}, static_cast<MPI_Aint>(bytes - bytes % kBlock)};
    const std::array<MPI_Datatype, 2> types{block, MPI_BYTE};
    check(PMPI_Type_create_struct(2, lengths.data(), offsets.data(), types.data(), &type_));
    check(PMPI_Type_commit(&type_));
    PMPI_Type_free(&block);
    count_ = 1;
  }
  WireType(const WireType&) = delete;
  WireType& operator=(const WireType&) = delete;
  ~WireType() {
    if (type_ != MPI_BYTE) PMPI_Type_free(&type_);
  }

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] MPI_Datatype type() const { return type_; }

 private:
  int count_;
  MPI_Datatype type_ = MPI_BYTE;
};

constexpr Patience kBlockingPatience = kSimulated ? Patience::Block : Patience::Poll;

}  // namespace

Links::Links(MPI_Comm comm, const Arena* arena, std::vector<Address> addresses, Rank rank, bool crowded)
    : memory_by_rank_(addresses.size()),
      addresses_(std::move(addresses)),
      comm_(comm),
      rank_(rank),
      crowded_(crowded) {
  const Arena::Inbox mine = addresses_[rank].inbox;
  if (mine == Arena::Inbox::None) return;
  for (Rank peer = 0; peer < std::ssize(addresses_); ++peer) {
    const Address& address = addresses_[peer];
    if (peer == rank || address.inbox == Arena::Inbox::None || !arena->holds(address.rank)) continue;
    memory_links_.emplace_back(arena->channel(mine, address.rank, address.inbox, *spoilage_));
    memory_peers_.push_back(peer);
  }
  use(Transport::Auto);
}

void Links::use(Transport transport) {
  transport_ = transport;
  for (std::size_t i = 0; i < memory_peers_.size(); ++i) {
    memory_by_rank_[memory_peers_[i]] = transport == Transport::Auto ? &memory_links_[i] : nullptr;
  }
}

void Links::start_mpi_send(Transfer& transfer, Rank peer) const {
  const WireType wire(spoilage_->spoiled ? 0 : transfer.bytes);  // no other message is empty
  const Address& to = addresses_[peer];
  check(PMPI_Isend(transfer.data, wire.count(), wire.type(), to.rank, to.tag, comm_, &transfer.request));
}

void Links::post_mpi(Transfer& transfer, Rank peer) const {
  const WireType wire(transfer.bytes);
  check(PMPI_Irecv(transfer.data, wire.count(), wire.type(), addresses_[peer].rank, addresses_[rank_].tag,
                   comm_, &transfer.request));
}

bool Links::mpi_done(Transfer& transfer, Patience patience, MPI_Status* status) {
  int done = 1;
  check(patience == Patience::Block ? PMPI_Wait(&transfer.request, status)
                                    : PMPI_Test(&transfer.request, &done, status));
  return done != 0;
}

bool Links::mpi_received(Transfer& transfer, Patience patience) const {
  if (transfer.request == MPI_REQUEST_NULL) return true;
  MPI_Status status;
  if (!mpi_done(transfer, patience, &status)) return false;
  int bytes = 0;
  PMPI_Get_count(&status, MPI_BYTE, &bytes);
  if (bytes == 0) spoilage_->spoiled = true;
  return true;
}

void Links::push_sends(std::span<const Rank> peers) const {
  for (const Rank peer : peers) {
    if (MemoryLink* link = memory(peer)) link->push_sends();
  }
}

void Links::land_all(std::span<const Rank> peers) const {
  for (const Rank peer : peers) {
    if (MemoryLink* link = memory(peer)) link->land_all();
  }
}

// A probe drives no progress over PSM2, and little over UCX. A test of a request that is not done always
// does.
void Links::drive_mpi() const {
  int done = 0;
  if constexpr (kSimulated) {  // where a probe only lets time pass
    PMPI_Iprobe(addresses_[rank_].rank, 0, comm_, &done, MPI_STATUS_IGNORE);
    return;
  }
  const auto query = [](void*, MPI_Status* status) { return status->MPI_ERROR = MPI_SUCCESS; };
  const auto release = [](void*) { return int{MPI_SUCCESS}; };
  const auto cancel = [](void*, int) { return int{MPI_SUCCESS}; };
  MPI_Request pending = MPI_REQUEST_NULL;
  check(PMPI_Grequest_start(query, release, cancel, nullptr, &pending));
  PMPI_Test(&pending, &done, MPI_STATUS_IGNORE);
  PMPI_Grequest_complete(pending);
  PMPI_Wait(&pending, MPI_STATUS_IGNORE);
}

void Links::copy_through_mpi(std::byte* to, const std::byte* from, std::size_t count, MPI_Datatype type,
                             Bytes extent) const {
  const auto [self, tag, inbox] = addresses_[rank_];
  for (std::size_t first = 0; first < count; first += INT_MAX) {
    const auto run = static_cast<int>(std::min<std::size_t>(count - first, INT_MAX));
    check(PMPI_Sendrecv(from + first * extent, run, type, self, tag, to + first * extent, run, type, self,
                        tag, comm_, MPI_STATUS_IGNORE));
  }
}

void Links::send(Rank peer, std::span<const std::byte> data) {
  if (data.empty()) return;
  Transfer transfer{};
  start_send(transfer, peer, data);
  for (Backoff backoff(*this); !sent(transfer, peer, kBlockingPatience); backoff.pause())
    push_sends({&peer, 1});
}

void Links::receive(Rank peer, std::span<std::byte> data) {
  if (data.empty()) return;
  Transfer transfer{};
  post(transfer, peer, data);
  for (Backoff backoff(*this); !received(transfer, peer, kBlockingPatience);) backoff.pause();
}

}  // namespace treefold::runtime
