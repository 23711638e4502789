#include "runtime/transport/links.hpp"

#include <climits>

#include "runtime/mpi/reentry.hpp"
#include "runtime/transport/backoff.hpp"

namespace treefold::runtime {
namespace {

// MPI counts in ints, so a larger message is one element of a type made for it.
class WireType {
 public:
  explicit WireType(Bytes bytes) : count_(static_cast<int>(bytes)) {
    if (bytes > INT_MAX) [[unlikely]]
      make_type(bytes);
  }
  WireType(const WireType&) = delete;
  WireType& operator=(const WireType&) = delete;
  ~WireType() {
    if (type_ != MPI_BYTE) PMPI_Type_free(&type_);
  }

  [[nodiscard]] int count() const { return count_; }
  [[nodiscard]] MPI_Datatype type() const { return type_; }

 private:
  [[gnu::noinline]] void make_type(Bytes bytes) {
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

  int count_;
  MPI_Datatype type_ = MPI_BYTE;
};

// Leaves MPI's code in `code`.
bool is_done(MPI_Request& request, Patience patience, MPI_Status* status, int& code) {
  if (patience == Patience::Poll) return has_completed(request, status, code);
  code = PMPI_Wait(&request, status);
  return true;
}

Bytes bytes_in(MPI_Status status, Bytes room) {
  if (room > INT_MAX) {
    MPI_Count bytes = 0;
    PMPI_Get_elements_x(&status, MPI_BYTE, &bytes);
    return bytes;
  }
  int bytes = 0;
  PMPI_Get_count(&status, MPI_BYTE, &bytes);
  return bytes;
}

// How long a send waits for a late peer to free the pool. Ranks that share cores may just be awaiting their
// turn.
std::chrono::nanoseconds patience_for_room(bool crowded) {
  return std::chrono::milliseconds(crowded ? 100 : 2);
}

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
  may_block_ = !crowded_ || mpi_traits().yields_when_idle;
  if (arena_ == nullptr) return;
  const int own_tag = addresses_[rank_].tag;
  memory_.listen_to(static_cast<PieceTag>(own_tag));
  for (Rank peer = 0; peer < std::ssize(addresses_); ++peer) {
    const int tag = addresses_[peer].tag;
    const bool usable = transport == Transport::Auto && std::max(tag, own_tag) <= UINT16_MAX;
    memory_.connect(peer, usable ? arena_->channel_to(addresses_[peer].rank) : nullptr,
                    static_cast<PieceTag>(tag));
    may_block_ = may_block_ && !shares_memory(peer);
  }
}

bool Links::are_all_in_memory() const {
  for (Rank peer = 0; peer < size(); ++peer) {
    if (peer != rank_ && !shares_memory(peer)) return false;
  }
  return true;
}

// No other message is empty than one of a spoiled call.
void Links::check_arrival(int code, const MPI_Status& status, Bytes expected, bool may_be_shorter) {
  if (int kind = MPI_SUCCESS;
      code != MPI_SUCCESS && PMPI_Error_class(code, &kind) == MPI_SUCCESS && kind == MPI_ERR_TRUNCATE) {
    // Some libraries count what was sent, and others what fitted.
    const Bytes counted = bytes_in(status, expected);
    throw Mismatch(memory_.call, expected, counted > expected ? std::optional(counted) : std::nullopt);
  }
  check(code);
  const Bytes bytes = bytes_in(status, expected);
  if (bytes == 0) {
    spoilage_.spoiled = true;
  } else if (bytes != expected && !may_be_shorter) {
    throw Mismatch(memory_.call, expected, bytes);
  }
}

void Links::send_over_mpi(Transfer& transfer) {
  const Address& to = addresses_[transfer.peer];
  const Bytes piece = transfer.on_detour ? transfer.bytes : transfer.piece;
  transfer.started = transfer.ended = 0;
  for (Bytes at = transfer.moved; at < transfer.bytes; at += piece) {
    const WireType wire(spoilage_.spoiled ? 0 : std::min(piece, transfer.bytes - at));
    check(PMPI_Isend(transfer.data + at, wire.count(), wire.type(), to.rank, to.mpi_tag(), comm_,
                     &transfer.requests[transfer.started++]));
  }
}

void Links::receive_over_mpi(Transfer& transfer) {
  const Bytes piece = transfer.on_detour ? transfer.bytes : transfer.piece;
  transfer.started = transfer.ended = 0;
  for (Bytes at = transfer.moved; at < transfer.bytes; at += piece) {
    const WireType wire(std::min(piece, transfer.bytes - at));
    check(PMPI_Irecv(transfer.data + at, wire.count(), wire.type(), addresses_[transfer.peer].rank,
                     addresses_[rank_].mpi_tag(), comm_, &transfer.requests[transfer.started++]));
  }
}

// A detour interrupts work on the shared memory, and takes what is left in one message.
void Links::start_sending(Transfer& transfer) {
  const NoReentry undisturbed;
  send_over_mpi(transfer);
}

void Links::start_receiving(Transfer& transfer) {
  const NoReentry undisturbed;
  receive_over_mpi(transfer);
}

bool Links::mpi_sent(Transfer& transfer, Patience patience) {
  for (; transfer.ended < transfer.started; ++transfer.ended) {
    int code = MPI_SUCCESS;
    if (!is_done(transfer.requests[transfer.ended], patience, MPI_STATUS_IGNORE, code)) return false;
    check(code);
  }
  return true;
}

bool Links::mpi_received(Transfer& transfer, Patience patience) {
  for (MPI_Status status; transfer.ended < transfer.started; ++transfer.ended) {
    int code = MPI_SUCCESS;
    if (!is_done(transfer.requests[transfer.ended], patience, &status, code)) return false;
    const Bytes left = transfer.bytes - transfer.moved - transfer.ended * transfer.piece;
    check_arrival(code, status, transfer.on_detour ? left : std::min(transfer.piece, left),
                  transfer.may_be_shorter);
  }
  return true;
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
  for (Backoff backoff(crowded_); !sent(transfer, peer, kPatienceInLoops); backoff.pause()) push_sends();
}

void Links::receive(Rank peer, std::span<std::byte> data) {
  if (data.empty()) return;
  Transfer transfer{};
  post(transfer, peer, data);
  for (Backoff backoff(crowded_); !received(transfer, peer, kPatienceInLoops);) backoff.pause();
}

}  // namespace treefold::runtime
