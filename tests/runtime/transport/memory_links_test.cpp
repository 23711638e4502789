#include <gtest/gtest.h>

#include "tests/runtime/transport/host.hpp"

namespace treefold::runtime {
namespace {

using namespace std::chrono_literals;
using planner::Audience;
using planner::Rank;

constexpr std::size_t kPieceBytes = Host::kPieceBytes;

// Within a slot, within a cell, within a piece, or longer than the pool.
Message seeded_message(unsigned seed) {
  constexpr std::array<std::size_t, 4> kLongest{Slot::kInlineBytes, 256, kPieceBytes, 6 * kPieceBytes};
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
  Host host(2);
  expect_delivery(host, 2, 1, 600);
}

TEST(MemoryLinks, DeliverToManyReaders) {
  Host host(9);
  expect_delivery(host, 9, 1, 20);
}

TEST(MemoryLinks, KeepTheCommunicatorsOfThreadsApart) {
  Host host(3);
  expect_delivery(host, 3, 3, 60);
  Host pair(2);
  expect_delivery(pair, 2, 3, 60);
}

TEST(MemoryLinks, NeedNoMemoryForThePool) {
  Host host(3, false);
  expect_delivery(host, 3, 1, 20);
  EXPECT_GT(host.fallbacks, 0);
}

TEST(MemoryLinks, WriteAMessageOnceForAllItsReaders) {
  constexpr Rank kRanks = 6;
  Host host(kRanks);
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
  Host host(2);
  Host::End sender(host, 0, 0);
  Host::End receiver(host, 1, 0);
  const Message sent = message_of(kPieceBytes, 0);
  Message got(sent.size());
  std::byte* const room = sender.links.room_for(1, sent.size()).value_or(nullptr);
  ASSERT_NE(room, nullptr);
  std::ranges::copy(sent, room);
  Transfer transfer{.bytes = sent.size(), .peer = 1, .piece = sent.size(), .data = room, .source = {room}};
  sender.links.start_send(transfer, Audience::One);
  receiver.post(0, got);
  receiver.finish();
  EXPECT_TRUE(got == sent);
  EXPECT_EQ(sender.links.bytes_copied(), 0);
}

TEST(MemoryLinks, GetPastAnAbsentPeerThatHoldsThePool) {
  Host host(3);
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
  EXPECT_EQ(host.fallbacks, 1);
}

TEST(MemoryLinks, SetAsideOnlySoMuchOfAnotherCommunicator) {
  Host host(2);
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
  Host host(2);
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

TEST(MemoryLinks, AnswerInTheBlockThatWasJustRead) {
  Host host(192);
  std::array ends{Host::End(host, 0, 0), Host::End(host, 1, 0)};
  unsigned seed = 0;
  const auto pass_from = [&](Rank sender) {
    Message sent = message_of(kPieceBytes, ++seed);
    ends.at(sender).send(1 - sender, sent);
    const std::byte* found = nullptr;
    ends.at(1 - sender).links.take(sender, kPieceBytes, Envelope::kNoRound, [&](const std::byte* piece) {
      EXPECT_TRUE(std::ranges::equal(std::span(found = piece, kPieceBytes), sent));
    });
    return found;
  };
  for (const int one_way : {1, 9, 2}) {
    for (int i = 0; i < one_way; ++i) pass_from(0);
    for (int turn = 1; turn < 7; ++turn) pass_from(turn % 2);
    const std::byte* const block = pass_from(1);
    ASSERT_NE(block, nullptr);
    for (int turn = 0; turn < 6; ++turn) EXPECT_EQ(pass_from(turn % 2), block) << one_way;
  }
}

TEST(MemoryLinks, TakeNoPieceOfAnotherCallOrLength) {
  using planner::Collective;
  std::mt19937 random(1);
  for (int trial = 0; trial < 400; ++trial) {
    Host host(2);
    Host::End sender(host, 0, 0);
    Host::End receiver(host, 1, 0);
    const std::size_t bytes = 1 + random() % (trial % 3 == 0 ? 3 * kPieceBytes : 70);
    const std::size_t fault = random() % 3;
    const std::size_t expected = fault == 0 ? bytes + 1 + random() % kPieceBytes : bytes;
    sender.links.begin_call(Collective::Bcast, bytes);
    if (fault == 1) receiver.links.begin_call(Collective::Bcast, bytes);
    receiver.links.begin_call(fault == 2 ? Collective::Scan : Collective::Bcast, expected);
    Message sent = message_of(bytes, trial);
    Message room(expected);
    sender.send(1, sent);
    receiver.post(0, room);
    EXPECT_THROW(receiver.advance(), Mismatch) << trial;
    EXPECT_EQ(room, Message(expected));
  }
}

// Ranks 1 and 9 have the same cells at rank 0.
TEST(MemoryLinks, LeaveACellToItsReader) {
  Host host(10);
  Host::End sender(host, 0, 0);
  std::array sent{message_of(200, 1), message_of(200, 9)};
  sender.send(1, sent[0]);
  sender.send(9, sent[1]);
  for (const int which : {1, 0}) {
    Host::End receiver(host, 1 + 8 * which, 0);
    Message got(200);
    receiver.post(0, got);
    receiver.finish();
    EXPECT_TRUE(got == sent.at(which));
  }
}

TEST(ArenaLayout, GivesEachRankAsMuchOnAnyHost) {
  for (std::size_t ranks = 2; ranks <= ArenaLayout::kMostRanks; ++ranks) {
    const ArenaLayout layout{ranks};
    EXPECT_EQ(layout.pool_bytes, ArenaLayout{2}.pool_bytes);
    EXPECT_LE(layout.bytes(), ranks * ((340 << 10) + 576 * ranks));
    EXPECT_LE(layout.receipt_at(ranks, 0), layout.pool_at(0));
  }
}

}  // namespace
}  // namespace treefold::runtime
