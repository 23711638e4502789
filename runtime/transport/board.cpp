#include "runtime/transport/board.hpp"

namespace treefold::runtime {
namespace {

struct NoticeStamp {
  std::uint64_t call_bytes : 47;
  std::uint64_t call_id : 7;
  std::uint64_t bytes : 9;
  std::uint64_t failed : 1;
};
static_assert(Board::kLongest < 1 << 9 && CallStamp::kIds == 1 << 7);

}  // namespace

Board::Board(const Segment& segment) : own_(segment.memory_of(segment.self)), heard_(segment.layout.ranks) {
  for (Pinned& pinned : pinned_)
    pinned.readers.reserve(segment.layout.ranks - 1);  // so that no call allocates
}

bool Board::finds(const Reader& reader, NoticeKey key, bool expected) {
  Heard& heard = heard_[reader.channel->peer()];
  if (heard.progress && heard.tag == reader.tag && key.is_ahead_of(*heard.progress) == expected) return true;
  const auto& progress = reader.channel->peers_memory().progress[static_cast<std::size_t>(reader.tag)];
  heard = {reader.tag, progress.load(std::memory_order_acquire)};
  return key.is_ahead_of(*heard.progress) == expected;
}

// Once a reader has come to a communicator, any key that is not ahead of it is behind it.
bool Board::pin(NoticeKey key, std::span<const Reader> readers, const Channel::Label& label, View from,
                std::size_t bytes) {
  Pinned& pinned = pinned_[place_of(key.value)];
  if (!std::ranges::all_of(pinned.readers,
                           [&](const Reader& old) { return finds(old, pinned.key, false); }) ||
      !std::ranges::all_of(readers, [&](const Reader& reader) { return finds(reader, key, true); }))
    return false;
  Notice& notice = own_.notices[place_of(key.value)];
  notice.key.store(0, std::memory_order_relaxed);  // for check_call()
  notice.stamp.store(
      std::bit_cast<std::uint64_t>(NoticeStamp{label.call.bytes, label.call.id, bytes, label.failed}),
      std::memory_order_release);
  from.pack(bytes, notice.payload.data());
  notice.key.store(key.value, std::memory_order_release);
  pinned.key = key;
  pinned.readers.assign(readers.begin(), readers.end());
  return true;
}

Piece Board::piece_in(const Notice& notice, std::uint64_t stamp) {
  const auto fields = std::bit_cast<NoticeStamp>(stamp);
  return {notice.payload.data(),
          {fields.call_bytes, static_cast<std::uint8_t>(fields.call_id)},
          static_cast<std::uint32_t>(fields.bytes),
          Slot::kInCell,
          fields.failed != 0};
}

// A notice for other readers may change meanwhile, so its key is read on both sides of its stamp.
void Board::check_call(const RankMemory& writer, NoticeKey key, const CallStamp& call) {
  for (const Notice& notice : writer.notices) {
    const std::uint64_t found = notice.key.load(std::memory_order_acquire);
    if (found - key.value >= NoticeKey::kRounds) continue;
    const CallStamp theirs = piece_in(notice, notice.stamp.load(std::memory_order_acquire)).call;
    if (notice.key.load(std::memory_order_acquire) == found && theirs != call) throw_mismatch(call, theirs);
  }
}

}  // namespace treefold::runtime
