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
bool is_done(MPI_Request& request, Waiting waiting, MPI_Status* status, int& code) {
  if (waiting == Waiting::Poll) return has_completed(request, status, code);
  code = PMPI_Wait(&request, status);
  return true;
}

template <class Status>
Bytes bytes_in(Status& status, Bytes room) {
  // Asking Open MPI for this field of its mpi.h would add a tenth to a short receive.
  if constexpr (requires { status._ucount; }) return status._ucount;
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
std::chrono::nanoseconds longest_wait_for_room(bool crowded) {
  return std::chrono::milliseconds(crowded ? 100 : 2);
}

}  // namespace

Links::Links(MPI_Comm comm, Arena* arena, std::vector<Address> addresses, Rank rank, bool crowded,
             std::uint64_t id)
    : crowded_(crowded),
      rank_(rank),
      size_(static_cast<Rank>(addresses.size())),
      memory_(arena != nullptr ? &arena->endpoint() : nullptr, size_, *this, longest_wait_for_room(crowded)),
      comm_(comm),
      arena_(arena),
      addresses_(std::move(addresses)) {
  use(Transport::Auto);
  const auto lacks_notices = [&](const Address& member) {
    return std::cmp_greater_equal(member.tag, RankMemory::kTagsWithNotices) &&
           (&member == &addresses_[rank_] || arena_->channel_to(member.rank) != nullptr);
  };
  // Two ranks tell each other what they have read in the pieces that they exchange anyway.
  if (id != 0 && peers_in_memory_ > 1 && std::ranges::none_of(addresses_, lacks_notices))
    memory_.use_board(digest_of(std::array{id}));
}

void Links::use(Transport transport) {
  peers_in_memory_ = 0;
  const int own_tag = addresses_[rank_].tag;
  memory_.listen_to(static_cast<PieceTag>(own_tag));
  for (Rank peer = 0; arena_ != nullptr && peer < size_; ++peer) {
    const int tag = addresses_[peer].tag;
    const bool usable = transport == Transport::Auto && std::max(tag, own_tag) <= UINT16_MAX;
    memory_.connect(peer, usable ? arena_->channel_to(addresses_[peer].rank) : nullptr,
                    static_cast<PieceTag>(tag));
    if (shares_memory(peer)) ++peers_in_memory_;
  }
  may_block_ = peers_in_memory_ == 0 && (!crowded_ || mpi_traits().yields_when_idle);
}

void Links::send_eagerly(Transfer& transfer, Rank peer, std::span<const std::byte> data, bool blocks) {
  const Address& to = addresses_[peer];
  const int bytes = failure().failed ? 0 : static_cast<int>(data.size());
  if (blocks) {
    transfer.mark_done();
    return check(PMPI_Send(data.data(), bytes, MPI_BYTE, to.rank, to.mpi_tag(), comm_));
  }
  std::tie(transfer.way, transfer.started, transfer.ended) = std::tuple(Transfer::Way::ThroughMpi, 1, 0);
  check(PMPI_Isend(data.data(), bytes, MPI_BYTE, to.rank, to.mpi_tag(), comm_, transfer.requests.data()));
}

void Links::receive_at_once(Rank peer, std::span<std::byte> room) {
  MPI_Status status;
  const int code = PMPI_Recv(room.data(), static_cast<int>(room.size()), MPI_BYTE, addresses_[peer].rank,
                             addresses_[rank_].mpi_tag(), comm_, &status);
  check_arrival(code, status, room.size());
}

void Links::check_arrival(int code, MPI_Status& status, Bytes expected, bool may_be_shorter) {
  if (code != MPI_SUCCESS || bytes_in(status, expected) != expected) [[unlikely]]
    check_odd_arrival(code, status, expected, may_be_shorter);
}

// No other message is empty than one of a failed call.
[[gnu::noinline]] void Links::check_odd_arrival(int code, MPI_Status& status, Bytes expected,
                                                bool may_be_shorter) {
  if (int kind = MPI_SUCCESS;
      code != MPI_SUCCESS && PMPI_Error_class(code, &kind) == MPI_SUCCESS && kind == MPI_ERR_TRUNCATE) {
    // Some libraries count what was sent, and others what fitted.
    const Bytes counted = bytes_in(status, expected);
    throw Mismatch(memory_.call(), expected, counted > expected ? std::optional(counted) : std::nullopt);
  }
  check(code);
  const Bytes bytes = bytes_in(status, expected);
  if (bytes == 0) {
    failure().failed = true;
  } else if (!may_be_shorter) {
    throw Mismatch(memory_.call(), expected, bytes);
  }
}

void Links::send_over_mpi(Transfer& transfer) {
  const Address& to = addresses_[transfer.peer];
  transfer.started = transfer.ended = 0;
  for (Bytes at = transfer.moved; at < transfer.bytes; at += transfer.piece) {
    const Bytes bytes = failure().failed ? 0 : std::min(transfer.piece, transfer.bytes - at);
    if (transfer.source.map != nullptr) transfer.source.from(at).pack(bytes, transfer.data + at);
    const WireType wire(bytes);
    check(PMPI_Isend(transfer.data + at, wire.count(), wire.type(), to.rank, to.mpi_tag(), comm_,
                     &transfer.requests[transfer.started++]));
  }
}

void Links::receive_over_mpi(Transfer& transfer) {
  transfer.started = transfer.ended = 0;
  for (Bytes at = transfer.moved; at < transfer.bytes; at += transfer.piece) {
    const WireType wire(std::min(transfer.piece, transfer.bytes - at));
    check(PMPI_Irecv(transfer.data + at, wire.count(), wire.type(), addresses_[transfer.peer].rank,
                     addresses_[rank_].mpi_tag(), comm_, &transfer.requests[transfer.started++]));
  }
}

// The fallback interrupts work on the shared memory, and takes what is left in one message.
void Links::start_sending(Transfer& transfer) {
  const NoReentry undisturbed;
  std::tie(transfer.way, transfer.piece) = std::pair(Transfer::Way::ThroughMpi, transfer.bytes);
  send_over_mpi(transfer);
}

void Links::start_receiving(Transfer& transfer) {
  const NoReentry undisturbed;
  std::tie(transfer.way, transfer.piece) = std::pair(Transfer::Way::ThroughMpi, transfer.bytes);
  receive_over_mpi(transfer);
}

bool Links::mpi_sent(Transfer& transfer, Waiting waiting) {
  for (; transfer.ended < transfer.started; ++transfer.ended) {
    int code = MPI_SUCCESS;
    if (!is_done(transfer.requests[transfer.ended], waiting, MPI_STATUS_IGNORE, code)) return false;
    check(code);
  }
  return true;
}

bool Links::mpi_received(Transfer& transfer, Waiting waiting) {
  for (MPI_Status status; transfer.ended < transfer.started; ++transfer.ended) {
    int code = MPI_SUCCESS;
    if (!is_done(transfer.requests[transfer.ended], waiting, &status, code)) return false;
    const Bytes left = transfer.bytes - transfer.moved - transfer.ended * transfer.piece;
    check_arrival(code, status, std::min(transfer.piece, left), transfer.may_be_shorter);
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
  for (Backoff backoff(crowded_); !sent(transfer, kWaitingInLoops); backoff.pause()) push_sends();
}

void Links::receive(Rank peer, std::span<std::byte> data) {
  if (data.empty()) return;
  Transfer transfer{};
  post(transfer, peer, data);
  for (Backoff backoff(crowded_); !received(transfer, kWaitingInLoops);) backoff.pause();
}

}  // namespace treefold::runtime
