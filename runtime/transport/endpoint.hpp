#pragma once

#include <deque>

#include "runtime/transport/board.hpp"
#include "runtime/transport/pool.hpp"

namespace treefold::runtime {

// One rank's side of its host's shared memory, for all of its communicators.
class Endpoint {
 public:
  Endpoint(const Segment& segment, Pool::Reserve reserve)
      : pool(segment, std::move(reserve)),
        board(segment),
        segment_(segment),
        own_(segment.memory_of(segment.self)) {
    for (std::size_t peer = 0; peer < segment.layout.ranks; ++peer) channels_.emplace_back(segment, peer);
  }

  // By rank of the host. Null unless that is a peer which has attached.
  [[nodiscard]] Channel* channel_to(std::size_t peer) {
    return peer != segment_.self && process_of(peer) != 0 ? &channels_[peer] : nullptr;
  }
  [[nodiscard]] pid_t process_of(std::size_t peer) const { return segment_.presence_of(peer).process; }

  // Sends a piece to one peer, whose channel has room. False if there is no memory for it.
  bool put(Channel& channel, const Channel::Label& label, View from, std::size_t bytes, bool may_allocate) {
    if (bytes > Slot::kInlineBytes) {
      return (bytes <= RankMemory::kCellBytes && put_in_cell(channel, label, from, bytes)) ||
             pool.send(channel, label, from, bytes, may_allocate);
    }
    channel.put_inline(label, from, bytes);
    return true;
  }

  MpiSpinLock sending;  // for all that is here, and for every channel's outgoing ring
  bool copies_directly = false;
  Pool pool;
  Board board;

 private:
  // False if another peer still needs the cell.
  bool put_in_cell(Channel& channel, const Channel::Label& label, View from, std::size_t bytes) {
    const std::size_t cell = Channel::cell_for(channel.peer(), channel.pieces_put());
    auto& [reader, pieces] = cell_readers_[cell];
    if (reader != &channel && reader != nullptr && !reader->has_taken(pieces)) return false;
    from.pack(bytes, own_.cells[cell].data());
    channel.put(label, Slot::kInCell, {static_cast<std::uint32_t>(bytes)});
    cell_readers_[cell] = {&channel, channel.pieces_put()};
    return true;
  }

  Segment segment_;
  RankMemory& own_;
  std::deque<Channel> channels_;
  std::array<std::pair<Channel*, std::uint32_t>, RankMemory::kCells>
      cell_readers_{};  // and what each must take
};

}  // namespace treefold::runtime
