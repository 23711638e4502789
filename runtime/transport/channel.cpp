#include "runtime/transport/channel.hpp"

namespace treefold::runtime {
namespace {

// Past this, long messages go through MPI, which lets them wait at their sender.
constexpr std::size_t kMostBytesAside = 256 << 10;

}  // namespace

bool Channel::put_in_spare(Label label, const std::byte* data, std::size_t bytes) {
  const std::optional<Spares::Cell> cell = spares_.spend();
  if (!cell) return false;
  const bool own = *cell == Spares::kOutgoing;
  writer_.write((own ? outgoing_ : incoming_).spare(), data, bytes);
  publish(label, own ? Ring::kInSpare : Ring::kInOppositeSpare, {static_cast<std::uint32_t>(bytes), 0});
  return true;
}

void Channel::throw_mismatch(CallStamp own, CallStamp peers) { throw Mismatch(own, peers); }

Channel::Piece Channel::search(PieceTag tag, const CallStamp& call, std::size_t bytes) {
  if (const auto piece = std::ranges::find(aside_, tag, &SetAside::tag); piece != aside_.end()) {
    expect(call, bytes, piece->origin);
    found_ = piece;
    const bool on_detour = piece->bytes.empty();
    return {on_detour ? nullptr : piece->bytes.data(), piece->spoiled, on_detour};
  }
  for (; has_arrived(header_of(taken_), taken_); set_aside()) {
    if (header_of(taken_).tag != tag) continue;
    expect(call, bytes, origin_of(header_of(taken_), taken_));
    return piece_in(header_of(taken_), taken_);
  }
  return {};
}

void Channel::make_room_for(PieceTag tag) {
  std::uint32_t end = taken_;
  for (std::uint32_t piece = end; piece - taken_ < Ring::kDepth && has_arrived(header_of(piece), piece);
       ++piece) {
    if (header_of(piece).tag != tag) end = piece + 1;
  }
  while (taken_ != end) set_aside();
}

void Channel::set_aside() {
  const Ring::Header header = header_of(taken_);
  const Piece piece = piece_in(header, taken_);
  const Origin origin = origin_of(header, taken_);
  const std::size_t bytes = piece.on_detour ? 0 : origin.bytes;
  aside_.push_back({header.tag, piece.spoiled, origin, {piece.data, piece.data + bytes}});
  bytes_aside_ += bytes;
  if (bytes_aside_ > kMostBytesAside) incoming_.receipt().backlogged.store(true, std::memory_order_relaxed);
  free_slot();
}

void Channel::drop_found() {
  bytes_aside_ -= found_->bytes.size();
  aside_.erase(found_);
  found_ = aside_.end();
  if (aside_.empty()) incoming_.receipt().backlogged.store(false, std::memory_order_relaxed);
}

}  // namespace treefold::runtime
