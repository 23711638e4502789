#include "runtime/transport/memory_links.hpp"

#include <gtest/gtest.h>

#include <deque>
#include <map>
#include <random>
#include <thread>

#include "runtime/transport/arena_layout.hpp"

namespace treefold::runtime {
namespace {

using namespace std::chrono_literals;
using planner::Audience;
using planner::Rank;
using Message = std::vector<std::byte>;

constexpr std::size_t kPieceBytes = 1024;

// Memory for ranks that are threads, and a stand-in for MPI.
class Host {
 public:
  Host(Rank ranks, std::size_t cell_bytes, bool has_memory = true)
      : layout_{static_cast<std::size_t>(ranks), Pool::kLongestPieces * kPieceBytes, cell_bytes,
                ArenaLayout::whole_pages(ranks * Ring::bytes_for(cell_bytes))},
        memory_(layout_.bytes() / sizeof(Line)) {
    assume_concurrent_threads();
    auto* const base = reinterpret_cast<std::byte*>(memory_.data());
    for (Rank rank = 0; rank < ranks; ++rank) {
      pools_.emplace_back(base + layout_.pool_at(rank), layout_.pool_bytes, layout_.ranks - 1,
                          [=](auto...) { return has_memory; });
      for (Rank peer = 0; peer < ranks; ++peer) {
        if (peer == rank) continue;
        channels_.try_emplace({rank, peer}, Ring(base + layout_.ring_at(rank, peer), cell_bytes),
                              Ring(base + layout_.ring_at(peer, rank), cell_bytes),
                              base + layout_.pool_at(peer));
      }
    }
  }

  // One rank's end of one communicator.
  class End final : Detour {
   public:
    End(Host& host, Rank rank, int tag, std::chrono::nanoseconds patience = 1ms)
        : links(&host.pools_[rank], static_cast<Rank>(host.layout_.ranks), spoilage_, *this, patience),
          host_(host),
          rank_(rank),
          tag_(tag) {
      links.listen_to(static_cast<PieceTag>(tag));
      for (auto& [ends, channel] : host.channels_) {
        if (ends.first != rank) continue;
        links.connect(ends.second, &channel, static_cast<PieceTag>(tag));
        peers_.push_back(ends.second);
      }
    }

    void send(Rank peer, Message& message, Audience audience = Audience::One) {
      if (audience == Audience::FirstOfSeveral) links.begin_shared_message();
      links.start_send(sends_.emplace_back(transfer_of(peer, message)), audience);
    }
    void post(Rank peer, Message& message) { links.post(receives_.emplace_back(transfer_of(peer, message))); }
    [[nodiscard]] Transfer transfer_of(Rank peer, Message& message, std::size_t element = 1) const {
      return {.data = message.data(),
              .bytes = message.size(),
              .piece = links.piece_for(message.size(), element),
              .peer = peer};
    }

    bool advance() {
      links.push_sends();
      links.land_all(peers_);
      while (!sends_.empty() && links.sent(sends_.front())) sends_.pop_front();
      while (!receives_.empty() && receives_.front().moved == receives_.front().bytes) receives_.pop_front();
      return sends_.empty() && receives_.empty();
    }
    void finish() {
      while (!advance()) std::this_thread::yield();
    }

    MemoryLinks links;

   private:
    void start_sending(Transfer& transfer) override {
      const std::scoped_lock lock(host_.mutex_);
      host_.mail_[{rank_, transfer.peer, tag_}].emplace_back(transfer.data + transfer.moved,
                                                             transfer.data + transfer.bytes);
      ++host_.detours;
    }
    void start_receiving(Transfer& /*transfer*/) override {}
    bool has_sent(Transfer& /*transfer*/) override { return true; }
    bool has_received(Transfer& transfer) override {
      const std::scoped_lock lock(host_.mutex_);
      std::deque<Message>& mail = host_.mail_[{transfer.peer, rank_, tag_}];
      if (mail.empty()) return false;
      std::ranges::copy(mail.front(), transfer.data + transfer.moved);
      mail.pop_front();
      return true;
    }

    Spoilage spoilage_;
    Host& host_;
    Rank rank_;
    int tag_;
    std::vector<Rank> peers_;
    std::deque<Transfer> sends_;
    std::deque<Transfer> receives_;
  };

  int detours = 0;

 private:
  struct alignas(64) Line {
    std::array<std::byte, 64> bytes{};
  };
  ArenaLayout layout_;
  std::vector<Line> memory_;
  std::deque<Pool> pools_;
  std::map<std::pair<Rank, Rank>, Channel> channels_;
  std::mutex mutex_;
  std::map<std::tuple<Rank, Rank, int>, std::deque<Message>> mail_;
};

Message message_of(std::size_t bytes, unsigned seed) {
  std::minstd_rand random(seed + 1);
  Message message(bytes);
  for (std::byte& value : message) value = static_cast<std::byte>(random() >> 8);
  return message;
}

// Within a slot, within a cell, within a piece, or longer than the pool.
Message seeded_message(unsigned seed) {
  constexpr std::array<std::size_t, 4> kLongest{Ring::kInlineBytes, 256, kPieceBytes, 6 * kPieceBytes};
  std::mt19937 random(seed);
  const std::size_t longest = kLongest.at(random() % kLongest.size());
  return message_of(1 + random() % longest, seed);
}

// In each round every rank sends one message to all others, and one of its own to each.
void converse(Host& host, Rank ranks, Rank rank, int tag, int rounds) {
  Host::End end(host, rank, tag);
  for (int round = 0; round < rounds; ++round) {
    const auto between = [&](Rank from, Rank to) {
      return seeded_message(((round * 4 + tag) * ranks + from) * ranks + to);
    };
    std::deque<Message> out{between(rank, rank)};
    std::deque<std::pair<Message, Message>> in;
    for (Rank step = 1; step < ranks; ++step)
      end.send((rank + step) % ranks, out.front(), step == 1 ? Audience::FirstOfSeveral : Audience::Further);
    for (Rank peer = 0; peer < ranks; ++peer) {
      if (peer == rank) continue;
      end.send(peer, out.emplace_back(between(rank, peer)));
      for (const Message& expected : {between(peer, peer), between(peer, rank)})
        end.post(peer, in.emplace_back(expected.size(), expected).first);
    }
    end.finish();
    for (const auto& [got, expected] : in) EXPECT_TRUE(got == expected) << "round " << round;
  }
}

void expect_delivery(Host& host, Rank ranks, int communicators, int rounds) {
  std::vector<std::jthread> threads;
  for (int i = 0; i < ranks * communicators; ++i)
    threads.emplace_back(converse, std::ref(host), ranks, i % ranks, i / ranks, rounds);
}

TEST(MemoryLinks, DeliverInOrderBothWaysAtOnce) {
  Host host(2, kPieceBytes);
  expect_delivery(host, 2, 1, 600);
}

TEST(MemoryLinks, DeliverToManyReaders) {
  Host host(9, 0);
  expect_delivery(host, 9, 1, 20);
}

TEST(MemoryLinks, KeepTheCommunicatorsOfThreadsApart) {
  Host host(3, 256);
  expect_delivery(host, 3, 3, 60);
  Host with_spare_cells(2, kPieceBytes);
  expect_delivery(with_spare_cells, 2, 3, 60);
}

TEST(MemoryLinks, NeedNoMemoryForThePool) {
  Host host(3, 0, false);
  expect_delivery(host, 3, 1, 20);
  EXPECT_GT(host.detours, 0);
}

TEST(MemoryLinks, WriteAMessageOnceForAllItsReaders) {
  constexpr Rank kRanks = 6;
  Host host(kRanks, 0);
  Message sent = message_of(10 * kPieceBytes, 0);
  std::vector<Message> got(kRanks, Message(sent.size()));
  std::deque<Host::End> ends;
  for (Rank rank = 0; rank < kRanks; ++rank) ends.emplace_back(host, rank, 0, 1h);
  for (Rank rank = 1; rank < kRanks; ++rank) {
    ends[0].send(rank, sent, rank == 1 ? Audience::FirstOfSeveral : Audience::Further);
    ends[rank].post(0, got[rank]);
  }
  while (std::ranges::count_if(ends, &Host::End::advance) < kRanks) {
  }
  EXPECT_EQ(std::ranges::count(got, sent), kRanks - 1);
  EXPECT_EQ(ends[0].links.bytes_copied(), sent.size());
}

TEST(MemoryLinks, SendWhatWasMadeInThePoolWithoutACopy) {
  Host host(2, 0);
  Host::End sender(host, 0, 0);
  Host::End receiver(host, 1, 0);
  const Message sent = message_of(kPieceBytes, 0);
  Message got(sent.size());
  std::byte* const room = sender.links.room_for(1, sent.size()).value_or(nullptr);
  ASSERT_NE(room, nullptr);
  std::ranges::copy(sent, room);
  Transfer transfer{.data = room, .bytes = sent.size(), .piece = sent.size(), .peer = 1};
  sender.links.start_send(transfer, Audience::One);
  receiver.post(0, got);
  receiver.finish();
  EXPECT_TRUE(got == sent);
  EXPECT_EQ(sender.links.bytes_copied(), 0);
}

TEST(MemoryLinks, GetPastAnAbsentPeerThatHoldsThePool) {
  Host host(3, 0);
  Host::End first(host, 0, 0);
  Host::End second(host, 0, 1);
  Host::End present(host, 2, 1);
  Message held = message_of(8 * kPieceBytes, 1);
  Message sent = message_of(8 * kPieceBytes, 2);
  Message got(sent.size());
  first.send(1, held);
  second.send(2, sent);
  present.post(0, got);
  while (!present.advance()) second.advance();
  EXPECT_TRUE(got == sent);
  EXPECT_EQ(host.detours, 1);
}

TEST(MemoryLinks, SetAsideOnlySoMuchOfAnotherCommunicator) {
  Host host(2, 0);
  Host::End sender(host, 0, 0);
  Host::End waiting(host, 1, 1);
  Message sent = message_of(1 << 20, 0);
  sender.send(1, sent);
  while (!sender.advance()) waiting.advance();
  EXPECT_LT(sender.links.bytes_copied(), sent.size() / 3);
  Host::End receiver(host, 1, 0);
  Message got(sent.size());
  receiver.post(0, got);
  receiver.finish();
  EXPECT_TRUE(got == sent);
}

TEST(MemoryLinks, HandOverWholeElements) {
  constexpr std::size_t kElement = 24;
  Host host(2, 0);
  Host::End sender(host, 0, 0);
  Host::End receiver(host, 1, 0);
  Message sent = message_of(400 * kElement, 0);
  Message unused(sent.size());
  Transfer send = sender.transfer_of(1, sent, kElement);
  Transfer receive = receiver.transfer_of(0, unused, kElement);
  sender.links.start_send(send, Audience::One);
  receiver.links.post(receive);

  Message seen;
  const auto consume = [&](std::size_t offset, const std::byte* piece, std::size_t bytes) {
    EXPECT_EQ(offset, seen.size());
    EXPECT_EQ(bytes % kElement, 0);
    seen.insert(seen.end(), piece, piece + bytes);
  };
  while (!receiver.links.pull(receive, consume)) sender.links.push_sends();
  EXPECT_TRUE(seen == sent);
}

TEST(MemoryLinks, AnswerInTheCellThatWasJustRead) {
  Host host(2, kPieceBytes);
  std::array ends{Host::End(host, 0, 0), Host::End(host, 1, 0)};
  unsigned seed = 0;
  const auto pass_from = [&](Rank sender) {
    Message sent = message_of(kPieceBytes, ++seed);
    ends.at(sender).send(1 - sender, sent);
    MemoryLinks& links = ends.at(1 - sender).links;
    const Channel::Piece piece = links.channel(sender)->peek(links.tag(), links.call, kPieceBytes);
    EXPECT_TRUE(std::ranges::equal(std::span(piece.data, kPieceBytes), sent));
    links.channel(sender)->take();
    return piece.data;
  };
  for (const int one_way : {1, 9, 2}) {
    for (int i = 0; i < one_way; ++i) pass_from(0);
    const std::byte* const cell = pass_from(1);
    for (int turn = 0; turn < 6; ++turn) EXPECT_EQ(pass_from(turn % 2), cell) << one_way;
  }
}

TEST(MemoryLinks, TakeNoPieceOfAnotherCallOrLength) {
  using planner::Collective;
  std::mt19937 random(1);
  for (int trial = 0; trial < 400; ++trial) {
    Host host(2, trial % 2 * kPieceBytes);
    Host::End sender(host, 0, 0);
    Host::End receiver(host, 1, 0);
    const std::size_t bytes = 1 + random() % (trial % 3 == 0 ? 3 * kPieceBytes : 70);
    const std::size_t fault = random() % 3;
    const std::size_t expected = fault == 0 ? bytes + 1 + random() % kPieceBytes : bytes;
    sender.links.call = CallStamp().next(Collective::Bcast, bytes);
    receiver.links.call = (fault == 1 ? sender.links.call : CallStamp())
                              .next(fault == 2 ? Collective::Scan : Collective::Bcast, expected);
    Message sent = message_of(bytes, trial);
    Message room(expected);
    sender.send(1, sent);
    receiver.post(0, room);
    EXPECT_THROW(receiver.advance(), Mismatch) << trial;
    EXPECT_EQ(room, Message(expected));
  }
}

TEST(ArenaLayout, StaysWithinTheBound) {
  for (std::size_t ranks = 2; ranks <= 1024; ++ranks) {
    const auto whole = ArenaLayout::of(ranks);
    ASSERT_TRUE(whole) << ranks;
    EXPECT_LE(whole->bytes(), ranks * (352 << 10) + (2816 << 10));
    EXPECT_TRUE(ranks > 256 || whole->pool_bytes == Pool::kLongestPieces * planner::kCellBytes) << ranks;
  }
}

}  // namespace
}  // namespace treefold::runtime
