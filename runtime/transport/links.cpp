#include "runtime/transport/links.hpp"

#include <climits>

#include "runtime/base/reentry.hpp"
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

bool mpi_yields() {
  static const bool* const yields =
      kSimulated ? nullptr : optional_symbol<const bool>("opal_progress_yield_when_idle");
  return yields != nullptr && *yields;
}

// How long a send waits for a late peer to free the pool. Ranks that share cores may just be awaiting their
// turn.
Seconds patience_for_room(bool crowded) { return std::chrono::milliseconds(crowded ? 100 : 2); }

}  // namespace

Links::Links(MPI_Comm comm, Arena* arena, std::vector<Address> addresses, Rank rank, bool crowded)
    : crowded_(crowded),
      rank_(rank),
      comm_(comm),
      arena_(arena),
      addresses_(std::move(addresses)),
      memory_(arena != nullptr ? &arena->pool() : nullptr, static_cast<Rank>(addresses_.size()), spoilage_,
              *this, patience_for_room(crowded)) {
  use(Transport::Auto);
}

void Links::use(Transport transport) {
  transport_ = transport;
  may_block_ = !crowded_ || mpi_yields();
  if (arena_ == nullptr) return;
  const int own_tag = addresses_[rank_].tag;
  memory_.listen_to(static_cast<PieceTag>(own_tag));
  for (Rank peer = 0; peer < std::ssize(addresses_); ++peer) {
    const auto [rank, tag] = addresses_[peer];
    const bool usable = transport == Transport::Auto && std::max(tag, own_tag) <= UINT16_MAX;
    memory_.connect(peer, usable ? arena_->channel_to(rank) : nullptr, static_cast<PieceTag>(tag));
    may_block_ = may_block_ && !shares_memory(peer);
  }
}

void Links::move_to(std::vector<Address> addresses) {
  addresses_ = std::move(addresses);
  use(transport_);
}

// On a detour, this and the next interrupt work on the shared memory.
void Links::start_sending(Transfer& transfer) {
  const NoReentry undisturbed;
  const WireType wire(spoilage_.spoiled ? 0 : transfer.bytes - transfer.moved);  // no other message is empty
  const Address& to = addresses_[transfer.peer];
  check(PMPI_Isend(transfer.data + transfer.moved, wire.count(), wire.type(), to.rank, to.mpi_tag(), comm_,
                   &transfer.request));
}

void Links::start_receiving(Transfer& transfer) {
  const NoReentry undisturbed;
  const WireType wire(transfer.bytes - transfer.moved);
  check(PMPI_Irecv(transfer.data + transfer.moved, wire.count(), wire.type(), addresses_[transfer.peer].rank,
                   addresses_[rank_].mpi_tag(), comm_, &transfer.request));
}

bool Links::mpi_done(Transfer& transfer, Patience patience, MPI_Status* status) {
  if (patience == Patience::Poll) return has_completed(transfer.request, status);
  check(PMPI_Wait(&transfer.request, status));
  return true;
}

bool Links::mpi_received(Transfer& transfer, Patience patience) {
  if (transfer.request == MPI_REQUEST_NULL) return true;
  MPI_Status status;
  if (!mpi_done(transfer, patience, &status)) return false;
  int bytes = 0;
  PMPI_Get_count(&status, MPI_BYTE, &bytes);
  if (bytes == 0) spoilage_.spoiled = true;
  return true;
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
  const Rank self = addresses_[rank_].rank;
  const int tag = addresses_[rank_].mpi_tag();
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
  for (Backoff backoff(*this); !sent(transfer, peer, kBlockingPatience); backoff.pause()) push_sends();
}

void Links::receive(Rank peer, std::span<std::byte> data) {
  if (data.empty()) return;
  Transfer transfer{};
  post(transfer, peer, data);
  for (Backoff backoff(*this); !received(transfer, peer, kBlockingPatience);) backoff.pause();
}

}  // namespace treefold::runtime
