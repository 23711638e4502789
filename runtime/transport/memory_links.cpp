#include "runtime/transport/memory_links.hpp"

#include <utility>

#include "runtime/transport/direct_copy.hpp"

namespace treefold::runtime {
namespace {

// A shorter message is through the pool sooner than the kernel has found its pages.
constexpr std::size_t kLeastDirectCopy = 256 << 10;

// A sender can leave a message in the pool and go on, so it waits for a late receiver only about as long as a
// few copies take. One that the pool and the receiver cannot set aside must wait anyway.
std::chrono::steady_clock::time_point end_of_offer(std::size_t bytes) {
  constexpr std::size_t kLongestLeftBehind = 1 << 20;
  return bytes > kLongestLeftBehind ? std::chrono::steady_clock::time_point::max()
                                    : std::chrono::steady_clock::now() + std::chrono::nanoseconds(bytes / 2);
}

}  // namespace

void MemoryLinks::use_board(std::uint64_t id) {
  key_.first = key_.value = id * NoticeKey::kRounds;
  readers_.reserve(std::ranges::count_if(peers_, &Peer::channel));
  progress_ = &endpoint_->board.progress_of(tag_);
  progress_->store(key_.first, std::memory_order_release);
}

void MemoryLinks::withdraw_call() {
  call_ = call_.previous();
  key_.value -= NoticeKey::kRounds;
  for (Peer& peer : peers_) peer.receives = {};
}

[[gnu::noinline]] bool MemoryLinks::pin(std::int32_t round, std::span<const Rank> readers, View from,
                                        std::size_t bytes) {
  readers_.clear();
  for (const Rank rank : readers) {
    if (peers_[rank].channel != nullptr) readers_.push_back(peers_[rank]);
  }
  const std::scoped_lock lock(endpoint_->sending);
  if (readers_.empty() ||
      !endpoint_->board.pin(key_.in(round), readers_, {{}, failure.failed, call_}, from, bytes))
    return false;
  copied_ += bytes;
  lines_ += (offsetof(Notice, payload) + bytes + 63) / 64;
  return true;
}

void MemoryLinks::check_board_of(Rank peer) const {
  if (has_board() && channel(peer) != nullptr) Board::check_call(channel(peer)->peers_memory(), key_, call_);
}

bool MemoryLinks::has_waited_enough() {
  const auto now = std::chrono::steady_clock::now();
  if (!starved_since_) starved_since_ = now;
  return endpoint_->pool.idle() || now - *starved_since_ >= longest_wait_;
}

std::optional<Pool::Block> MemoryLinks::allocate(std::size_t bytes) {
  const std::optional<Pool::Block> block = endpoint_->pool.allocate(bytes);
  if (block) starved_since_.reset();
  return block;
}

[[gnu::noinline]] std::optional<std::byte*> MemoryLinks::room_for(Rank peer, std::size_t bytes) {
  if (channel(peer) == nullptr || bytes < planner::kLeastSharedBytes ||
      bytes > endpoint_->pool.longest_piece())
    return nullptr;
  const std::scoped_lock lock(endpoint_->sending);
  if (sends_.empty() && !channel(peer)->backlogged() && (room_ = allocate(bytes)))
    return endpoint_->pool.at(*room_);
  return has_waited_enough() ? std::optional<std::byte*>(nullptr) : std::nullopt;
}

[[gnu::noinline]] void MemoryLinks::start_send(Transfer& transfer, planner::Audience audience) {
  using planner::Audience;
  const std::scoped_lock lock(endpoint_->sending);
  if (audience != Audience::One && message_ == 0) message_ = endpoint_->pool.new_message();
  transfer.message = audience == Audience::One || transfer.bytes < planner::kLeastSharedBytes ? 0 : message_;
  transfer.in_pool = room_ && transfer.data == endpoint_->pool.at(*room_);
  if (transfer.bytes < kLeastDirectCopy || !endpoint_->copies_directly || transfer.message != 0 ||
      transfer.in_pool || transfer.source.map != nullptr || failure.failed)
    transfer.way = Transfer::Way::InPieces;
  if (peers_[transfer.peer].has_queued_send || !push(transfer)) enqueue(transfer);
}

void MemoryLinks::enqueue(Transfer& transfer) {
  peers_[transfer.peer].has_queued_send = true;
  sends_.append(transfer);
}

[[gnu::noinline]] void MemoryLinks::push_queue() {
  const std::scoped_lock lock(endpoint_->sending);
  Queue waiting = std::exchange(sends_, {});
  for (const Transfer* send = &waiting.first(); send != nullptr; send = send->next)
    peers_[send->peer].has_queued_send = false;
  for (short_of_room_ = false; !waiting.empty();) {
    Transfer& transfer = waiting.first();
    waiting.remove_first();
    if (peers_[transfer.peer].has_queued_send || !push(transfer)) enqueue(transfer);
  }
}

// True once shared memory has no more to do for it.
bool MemoryLinks::push(Transfer& transfer) {
  const Peer& peer = peers_[transfer.peer];
  Channel& channel = *peer.channel;
  if (transfer.way != Transfer::Way::InPieces && !push_offer(transfer, peer)) return false;
  while (transfer.moved < transfer.bytes) {
    if (!channel.has_room()) return false;
    const bool unwanted = transfer.bytes > endpoint_->pool.longest_piece() && channel.backlogged();
    if (!unwanted && push_piece(transfer, peer)) {
      transfer.moved += next_piece(transfer);
    } else if (unwanted || (!channel.holds_memory() && has_waited_enough())) {
      channel.put(label_for(peer), Slot::kThroughMpi, {static_cast<std::uint32_t>(next_piece(transfer))});
      fallback_.start_sending(transfer);
      return true;
    } else {
      short_of_room_ = true;
      return false;
    }
  }
  return true;
}

// True once the message has been copied, or is to go in pieces.
bool MemoryLinks::push_offer(Transfer& transfer, const Peer& peer) {
  Channel& channel = *peer.channel;
  OfferOutcome outcome = OfferOutcome::Refused;
  if (transfer.way == Transfer::Way::Offered) {
    outcome = attend_to_offer(channel.own_offer(), endpoint_->process_of(channel.peer()),
                              std::chrono::steady_clock::now() > transfer.offered_until);
  } else if (!channel.has_room()) {
    return false;
  } else if (const auto ticket = make_offer(channel.own_offer(), {transfer.data, transfer.bytes})) {
    channel.put(label_for(peer), Slot::kOffered,
                {.bytes = static_cast<std::uint32_t>(transfer.piece), .ticket = *ticket});
    transfer.offered_until = end_of_offer(transfer.bytes);
    outcome = OfferOutcome::Open;
  }
  transfer.way = outcome == OfferOutcome::Open ? Transfer::Way::Offered : Transfer::Way::InPieces;
  if (outcome == OfferOutcome::Copied) transfer.moved = transfer.bytes;
  return outcome != OfferOutcome::Open;
}

bool MemoryLinks::push_piece(Transfer& transfer, const Peer& peer) {
  Pool& pool = endpoint_->pool;
  const std::size_t bytes = next_piece(transfer);
  const View from = transfer.source.from(transfer.moved);
  const Channel::Label label = label_for(peer);
  const Pool::Content content{transfer.message, transfer.moved};
  if (content.message == 0 && !transfer.in_pool) {
    if (!endpoint_->put(*peer.channel, label, from, bytes, !short_of_room_)) return false;
    starved_since_.reset();
    count_written(bytes);
    return true;
  }
  std::optional<Pool::Block> block = transfer.in_pool ? std::exchange(room_, {}) : pool.find(content);
  if (block) {
    ++lines_;
  } else {
    if (short_of_room_ || !(block = allocate(bytes))) return false;
    pool.fill(*block, content, from, bytes);
    count_written(bytes);
  }
  pool.lend(*block, bytes, *peer.channel, label);
  return true;
}

// The channel's piece may be a later message than the notice, so the board is read second.
[[gnu::noinline, gnu::flatten]] MemoryLinks::Found MemoryLinks::find(Channel& channel, std::size_t bytes,
                                                                     std::int32_t round) {
  const Piece in_channel = channel.peek(tag_);
  const Piece notice =
      round != Envelope::kNoRound ? Board::find(channel.peers_memory(), key_.in(round)) : Piece();
  const Piece& piece = notice.has_arrived() ? notice : in_channel;
  if (!piece.has_arrived()) return {};
  piece.expect(call_, bytes);
  if (piece.failed) failure.failed = true;
  return {piece.data, Arrival::Announced, notice.has_arrived()};
}

// For a message whose rest a piece has announced. True once that lies in the transfer's memory.
[[gnu::noinline]] bool MemoryLinks::fetch_rest(Transfer& transfer) {
  if (transfer.way == Transfer::Way::ThroughMpi) return fallback_.has_received(transfer);
  Channel& channel = *peers_[transfer.peer].channel;
  std::unique_lock lock(channel.receiving, std::try_to_lock);
  if (!lock) return false;
  const Piece announcement = channel.peek(tag_);
  const std::uint64_t ticket = channel.ticket();
  channel.take();
  if (announcement.form == Slot::kThroughMpi) {
    lock.unlock();
    fallback_.start_receiving(transfer);
    return fallback_.has_received(transfer);
  }
  // A failed call writes nothing, and so takes an offer for no room.
  const std::size_t room = failure.failed ? 0 : transfer.bytes;
  if (!accept_offer(channel.peers_offer(), ticket, endpoint_->process_of(channel.peer()),
                    {transfer.data, room}))
    return false;
  copied_ += room;
  return true;
}

bool MemoryLinks::land_oldest(Peer& peer) {
  Transfer& oldest = peer.receives.first();
  return pull(oldest, [&](std::size_t offset, const std::byte* piece, std::size_t bytes) {
    if (failure.failed || piece == oldest.data + offset) return;
    copy_bytes(oldest.data + offset, piece, bytes);
    count_read(bytes);
  });
}

[[gnu::noinline]] bool MemoryLinks::land(Transfer& transfer) {
  while (transfer.moved < transfer.bytes) {
    if (!land_oldest(peers_[transfer.peer])) return false;
  }
  return true;
}

void MemoryLinks::land_all(std::span<const Rank> peers) {
  for (const Rank rank : peers) {
    if (channel(rank) == nullptr) continue;
    Peer& peer = peers_[rank];
    while (!peer.receives.empty() && land_oldest(peer)) {
    }
    if (const std::unique_lock lock(peer.channel->receiving, std::try_to_lock); lock)
      peer.channel->make_room_for(tag_);
  }
}

}  // namespace treefold::runtime
