#include <gtest/gtest.h>

#include "tests/runtime/transport/host.hpp"

namespace treefold::runtime {
namespace {

using planner::Collective;
using planner::Rank;

std::deque<Host::End> communicator_on(Host& host, Rank ranks, int tag, std::uint64_t id) {
  std::deque<Host::End> ends;
  for (Rank rank = 0; rank < ranks; ++rank) ends.emplace_back(host, rank, tag).links.use_board(id);
  return ends;
}

// As the executor does: on the board if there is room, and otherwise to each peer. True in the first case.
bool release(Host::End& end, int round, Message& message) {
  if (end.links.pin(round, end.peers, {message.data()}, message.size())) return true;
  for (const Rank peer : end.peers) end.send(peer, message);
  return false;
}

Message await(Host::End& end, Rank peer, int round, std::size_t bytes) {
  Message got(bytes);
  Transfer transfer = end.transfer_of(peer, got);
  transfer.round = round;
  end.links.post(transfer);
  for (; !end.links.land(transfer); std::this_thread::yield()) end.advance();
  return got;
}

TEST(Board, ReleasesAGroupWithOneLine) {
  constexpr Rank kRanks = 128;
  Host host(kRanks);
  auto ends = communicator_on(host, kRanks, 1, 77);
  constexpr int kCalls = 40;
  for (int call = 0; call < kCalls; ++call) {
    Message sent = message_of(8, call);
    for (Host::End& end : ends) end.links.begin_call(Collective::Bcast, sent.size());
    ASSERT_TRUE(release(ends[0], 0, sent));
    for (Rank rank = 1; rank < kRanks; ++rank) ASSERT_TRUE(await(ends[rank], 0, 0, sent.size()) == sent);
    for (Host::End& end : ends) end.links.end_call();
  }
  EXPECT_EQ(ends[0].links.lines_written(), 2 * kCalls);  // the notice, and its own progress
  EXPECT_EQ(ends[1].links.lines_written(), kCalls);
}

TEST(Board, KeepsNoticesForALateReader) {
  Host host(3);
  auto ends = communicator_on(host, 3, 1, 77);
  std::deque<Message> sent;
  int pinned = 0;
  for (int call = 0; call < 11; ++call) {
    ends[0].links.begin_call(Collective::Bcast, 40);
    pinned += release(ends[0], 0, sent.emplace_back(message_of(40, call))) ? 1 : 0;
    ends[0].links.end_call();
  }
  EXPECT_EQ(pinned, 8);
  for (const Rank rank : {2, 1}) {
    for (const Message& expected : sent) {
      ends[rank].links.begin_call(Collective::Bcast, 40);
      EXPECT_TRUE(await(ends[rank], 0, 0, 40) == expected);
      ends[rank].links.end_call();
    }
  }
}

// The reader's progress is still that of the communicator which had the tag before.
TEST(Board, WaitsUntilAllReadersHaveTheCommunicator) {
  Host host(3);
  communicator_on(host, 3, 1, 0x123456789abc);
  Host::End writer(host, 0, 1);
  writer.links.use_board(0xfedcba987654);
  writer.links.begin_call(Collective::Bcast, 8);
  Message sent = message_of(8, 0);
  EXPECT_FALSE(release(writer, 0, sent));
}

TEST(Board, ShowsThatThePeerIsInAnotherCall) {
  Host host(3);
  auto ends = communicator_on(host, 3, 1, 77);
  Message sent = message_of(8, 0);
  ends[0].links.begin_call(Collective::Bcast, 8);
  ends[1].links.begin_call(Collective::Bcast, 64);
  ends[2].links.begin_call(Collective::Bcast, 8);
  ASSERT_TRUE(release(ends[0], 0, sent));
  EXPECT_THROW(ends[1].links.check_board_of(0), Mismatch);
  EXPECT_THROW(await(ends[1], 0, 0, 64), Mismatch);
  EXPECT_NO_THROW(ends[2].links.check_board_of(0));
}

// In each round of a call, one rank or every rank tells all others.
void take_rounds(Host::End& end, Rank ranks, Rank rank, unsigned seed) {
  std::mt19937 random(seed);
  for (int call = 0; call < 150; ++call) {
    const std::size_t bytes = 1 + random() % Board::kLongest;
    std::deque<Message> sent;
    end.links.begin_call(Collective::Allreduce, bytes);
    for (int round = 0, rounds = 1 + static_cast<int>(random() % 10); round < rounds; ++round) {
      const unsigned drawn = random();
      const auto speaks = [&](Rank one) { return drawn % 3 == 0 || std::cmp_equal(drawn / 3 % ranks, one); };
      if (speaks(rank)) release(end, round, sent.emplace_back(message_of(bytes, drawn + rank)));
      for (const Rank peer : end.peers)
        EXPECT_TRUE(!speaks(peer) || await(end, peer, round, bytes) == message_of(bytes, drawn + peer));
    }
    end.finish();
    end.links.end_call();
  }
}

TEST(Board, ServesTheCommunicatorsOfThreads) {
  constexpr Rank kRanks = 3;
  Host host(kRanks);
  std::array communicators{communicator_on(host, kRanks, 1, 0x123456789abc),
                           communicator_on(host, kRanks, 2, 0xfedcba987654)};
  std::vector<std::jthread> threads;
  for (int i = 0; i < 2 * kRanks; ++i)
    threads.emplace_back(take_rounds, std::ref(communicators.at(i / kRanks)[i % kRanks]), kRanks, i % kRanks,
                         i / kRanks);
}

}  // namespace
}  // namespace treefold::runtime
