#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>

namespace treefold::runtime {

// Which of a channel's two spare cells this end may write. One belongs to whoever last received a piece in
// it, so that ranks which answer each other write lines that they have just read, and need not fetch from the
// other's cache. One thread may gain while another spends.
class Spares {
 public:
  // By the ring that it lies in.
  enum Cell : std::uint8_t { kOutgoing, kIncoming };

  void gain(Cell cell) {
    latest_.store(cell, std::memory_order_relaxed);
    held_[cell].store(true, std::memory_order_release);
  }

  // The one read last. Where pieces go only one way, the sender soon has none.
  std::optional<Cell> spend() {
    const Cell latest = latest_.load(std::memory_order_relaxed);
    for (const Cell cell : {latest, latest == kOutgoing ? kIncoming : kOutgoing}) {
      if (!held_[cell].load(std::memory_order_acquire)) continue;
      held_[cell].store(false, std::memory_order_relaxed);
      return cell;
    }
    return {};
  }

 private:
  std::array<std::atomic<bool>, 2> held_{true, false};
  std::atomic<Cell> latest_{kOutgoing};
};

}  // namespace treefold::runtime
