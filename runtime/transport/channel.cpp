#include "runtime/transport/channel.hpp"

namespace treefold::runtime {
namespace {

// Past this, long messages go through MPI, which lets them wait at their sender.
constexpr std::size_t kMostBytesAside = 256 << 10;

}  // namespace

Channel::Channel(const Segment& segment, std::size_t peer)
    : outgoing_(segment.at<Ring>(segment.layout.ring_at(segment.self, peer))),
      incoming_(segment.at<Ring>(segment.layout.ring_at(peer, segment.self))),
      own_receipt_(segment.at<Receipt>(segment.layout.receipt_at(peer, segment.self))),
      peers_receipt_(segment.at<Receipt>(segment.layout.receipt_at(segment.self, peer))),
      own_(segment.memory_of(segment.self)),
      peers_(segment.memory_of(peer)),
      own_pool_(segment.memory + segment.layout.pool_at(segment.self)),
      peers_pool_(segment.memory + segment.layout.pool_at(peer)),
      pool_unit_(segment.layout.pool_bytes / RankMemory::kPoolUnits),
      self_(segment.self),
      peer_(peer) {}

[[gnu::noinline]] void Channel::keep_read_block() {
  read_block_ = {extent_, looked_at_.form() == Slot::kInReadersPool};
  if (read_block_.is_own)
    own_.tickets_settled[extent_.block].store(extent_.ticket, std::memory_order_release);
}

Piece Channel::piece_in(Slot::Header header, std::uint32_t number) {
  const Slot& slot = incoming_[number % kRingDepth];
  const std::uint8_t form = header.form();
  looked_at_ = header;
  Piece piece{slot.payload.data(), {form, header.call()}, form, form, header.news % 2 != 0};
  if (form <= Slot::kStampAt || form > Slot::kInlineBytes)
    std::memcpy(&piece.call.bytes, &slot.payload[Slot::kStampAt], sizeof piece.call.bytes);
  if (form <= Slot::kInlineBytes) return piece;
  std::memcpy(&extent_, slot.payload.data(), sizeof extent_);
  piece.bytes = extent_.bytes;
  piece.data = form == Slot::kInCell          ? peers_.cells[cell_for(self_, number)].data()
               : form == Slot::kInSendersPool ? peers_block(extent_.block)
               : form == Slot::kInReadersPool ? own_pool_ + extent_.block * pool_unit_
                                              : nullptr;
  return piece;
}

Piece Channel::peek(PieceTag tag) {
  const auto earlier = std::ranges::find(aside_, tag, &SetAside::tag);
  found_ = earlier != aside_.end() ? &*earlier : nullptr;
  if (found_ != nullptr) return found_->piece;
  for (; has_arrived(header_of(taken_), taken_); set_aside()) {
    if (header_of(taken_).tag == tag) return piece_in(header_of(taken_), taken_);
  }
  return {};
}

void Channel::make_room_for(PieceTag tag) {
  std::uint32_t end = taken_;
  for (std::uint32_t piece = end; piece - taken_ < kRingDepth && has_arrived(header_of(piece), piece);
       ++piece) {
    if (header_of(piece).tag != tag) end = piece + 1;
  }
  while (taken_ != end) set_aside();
}

[[gnu::noinline]] void Channel::set_aside() {
  const Slot::Header header = header_of(taken_);
  const Piece piece = piece_in(header, taken_);
  const std::size_t bytes = piece.data != nullptr ? piece.bytes : 0;
  aside_.push_back({header.tag, piece, extent_.ticket, {piece.data, piece.data + bytes}});
  if (bytes > 0) aside_.back().piece.data = aside_.back().bytes.data();
  bytes_aside_ += bytes;
  if (bytes_aside_ > kMostBytesAside) own_receipt_.backlogged.store(true, std::memory_order_relaxed);
  free_slot();
}

[[gnu::noinline]] void Channel::drop_found() {
  bytes_aside_ -= found_->bytes.size();
  aside_.erase(std::ranges::find(aside_, std::exchange(found_, nullptr)->tag, &SetAside::tag));
  if (aside_.empty()) own_receipt_.backlogged.store(false, std::memory_order_relaxed);
}

}  // namespace treefold::runtime
