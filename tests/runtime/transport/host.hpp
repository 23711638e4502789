#pragma once

#include <unistd.h>

#include <map>
#include <random>
#include <thread>

#include "runtime/transport/memory_links.hpp"

namespace treefold::runtime {

using Message = std::vector<std::byte>;

inline Message message_of(std::size_t bytes, unsigned seed) {
  std::minstd_rand random(seed + 1);
  Message message(bytes);
  for (std::byte& value : message) value = static_cast<std::byte>(random() >> 8);
  return message;
}

// Memory for ranks that are threads, and a stand-in for MPI.
class Host {
 public:
  using Rank = planner::Rank;
  static constexpr std::size_t kPieceBytes = 1024;

  explicit Host(Rank ranks, bool has_memory = true, pid_t process = getpid())
      : layout_{static_cast<std::size_t>(ranks), ArenaLayout::kPiecesInPool * kPieceBytes},
        memory_(layout_.bytes() / sizeof(Page)) {
    assume_concurrent_threads();
    for (std::size_t rank = 0; rank < layout_.ranks; ++rank) {
      const Segment segment{memory_.front().bytes.data(), layout_, rank};
      segment.presence_of(rank).process = process;
      endpoints_.emplace_back(segment, [=](auto...) { return has_memory; }).copies_directly = true;
    }
  }

  // One rank's end of one communicator.
  class End final : Fallback {
   public:
    End(Host& host, Rank rank, int tag, std::chrono::nanoseconds longest_wait = std::chrono::milliseconds(1))
        : links(&host.endpoints_[rank], static_cast<Rank>(host.layout_.ranks), *this, longest_wait),
          host_(host),
          rank_(rank),
          tag_(tag) {
      links.listen_to(static_cast<PieceTag>(tag));
      for (Rank peer = 0; std::cmp_less(peer, host.layout_.ranks); ++peer) {
        links.connect(peer, host.endpoints_[rank].channel_to(peer), static_cast<PieceTag>(tag));
        if (peer != rank) peers.push_back(peer);
      }
    }

    void send(Rank peer, Message& message, planner::Audience audience = planner::Audience::One,
              Transfer::Way way = Transfer::Way::InPieces) {
      if (audience == planner::Audience::FirstOfSeveral) links.begin_shared_message();
      sends_.push_back(transfer_of(peer, message));
      sends_.back().way = way;
      links.start_send(sends_.back(), audience);
    }
    void offer(Rank peer, Message& message) {
      send(peer, message, planner::Audience::One, Transfer::Way::ToBeOffered);
    }
    void post(Rank peer, Message& message) { links.post(receives_.emplace_back(transfer_of(peer, message))); }
    [[nodiscard]] Transfer transfer_of(Rank peer, Message& message, std::size_t element = 1) const {
      return {.bytes = message.size(),
              .peer = peer,
              .round = Envelope::kNoRound,
              .piece = links.piece_for(message.size(), element),
              .data = message.data(),
              .source = {message.data()}};
    }

    bool advance() {
      links.push_sends();
      links.land_all(peers);
      const auto is_whole = [](const Transfer& transfer) { return transfer.moved == transfer.bytes; };
      while (!sends_.empty() && (is_whole(sends_.front()) || sends_.front().way == Transfer::Way::ThroughMpi))
        sends_.pop_front();
      while (!receives_.empty() && is_whole(receives_.front())) receives_.pop_front();
      return sends_.empty() && receives_.empty();
    }
    void finish() {
      while (!advance()) std::this_thread::yield();
    }

    MemoryLinks links;
    std::vector<Rank> peers;

   private:
    void start_sending(Transfer& transfer) override {
      const std::scoped_lock lock(host_.mutex_);
      transfer.way = Transfer::Way::ThroughMpi;
      host_.mail_[{rank_, transfer.peer, tag_}].emplace_back(transfer.data + transfer.moved,
                                                             transfer.data + transfer.bytes);
      ++host_.fallbacks;
    }
    void start_receiving(Transfer& transfer) override { transfer.way = Transfer::Way::ThroughMpi; }
    bool has_received(Transfer& transfer) override {
      const std::scoped_lock lock(host_.mutex_);
      std::deque<Message>& mail = host_.mail_[{transfer.peer, rank_, tag_}];
      if (mail.empty()) return false;
      std::ranges::copy(mail.front(), transfer.data + transfer.moved);
      mail.pop_front();
      return true;
    }

    Host& host_;
    Rank rank_;
    int tag_;
    std::deque<Transfer> sends_;
    std::deque<Transfer> receives_;
  };

  int fallbacks = 0;

 private:
  struct alignas(ArenaLayout::kPageBytes) Page {
    std::array<std::byte, ArenaLayout::kPageBytes> bytes{};
  };

  ArenaLayout layout_;
  std::vector<Page> memory_;
  std::deque<Endpoint> endpoints_;
  std::mutex mutex_;
  std::map<std::tuple<Rank, Rank, int>, std::deque<Message>> mail_;
};

}  // namespace treefold::runtime
