#include "runtime/transport/direct_copy.hpp"

#include <gtest/gtest.h>

#include "tests/runtime/transport/host.hpp"

namespace treefold::runtime {
namespace {

class DirectCopy : public testing::Test {
 protected:
  void SetUp() override {
    const std::uint64_t landmark = 7;
    if (!can_copy_from(getpid(), &landmark, 7)) GTEST_SKIP() << "this system forbids process_vm_readv";
    ASSERT_FALSE(can_copy_from(getpid(), &landmark, 8));
  }

  Message sent_ = message_of((2 << 20) + 1, 0);
  Message got_ = Message(sent_.size());
};

TEST_F(DirectCopy, NeedsNoHelpFromTheSender) {
  Host host(2);
  Host::End sender(host, 0, 0);
  Host::End receiver(host, 1, 0);
  sender.offer(1, sent_);
  receiver.post(0, got_);
  EXPECT_TRUE(receiver.advance());
  EXPECT_TRUE(sender.advance());
  EXPECT_TRUE(got_ == sent_);
  EXPECT_EQ(sender.links.bytes_copied(), 0);
}

TEST_F(DirectCopy, GoesInPiecesIfTheKernelRefuses) {
  Host host(2, true, INT32_MAX);  // above the highest process id
  Host::End sender(host, 0, 0, std::chrono::hours(1));
  Host::End receiver(host, 1, 0);
  sender.offer(1, sent_);
  receiver.post(0, got_);
  while (!receiver.advance()) sender.advance();
  EXPECT_TRUE(got_ == sent_);
  EXPECT_EQ(sender.links.bytes_copied(), sent_.size());
}

TEST_F(DirectCopy, LetsTheSenderLeaveBeforeALateReceiver) {
  Host host(2);
  Host::End sender(host, 0, 0);
  Host::End elsewhere(host, 1, 1);
  const Message expected(sent_.begin(), sent_.begin() + (256 << 10));
  Message sent = expected;
  sender.offer(1, sent);
  while (!sender.advance()) elsewhere.advance();
  std::ranges::fill(sent, std::byte{});
  Host::End receiver(host, 1, 0);
  Message got(sent.size());
  receiver.post(0, got);
  receiver.finish();
  EXPECT_TRUE(got == expected);
}

TEST_F(DirectCopy, KeepsMessagesInOrderAndCommunicatorsApart) {
  Host host(2);
  const auto converse = [&](int rank, int tag) {
    Host::End end(host, rank, tag);
    std::mt19937 random(tag);
    for (int round = 0; round < 40; ++round) {
      const auto seed = static_cast<unsigned>(random());
      std::array expected{message_of((256 << 10) + random() % (64 << 10), seed), message_of(9, seed)};
      std::array got{Message(expected[0].size()), Message(expected[1].size())};
      const bool sends = std::cmp_equal(seed % 2, rank);
      for (const std::size_t i : {0, 1})
        sends ? end.offer(1 - rank, expected.at(i)) : end.post(1 - rank, got.at(i));
      end.finish();
      EXPECT_TRUE(sends || got == expected) << round;
    }
  };
  std::vector<std::jthread> threads;
  for (int i = 0; i < 4; ++i) threads.emplace_back(converse, i % 2, i / 2);
}

}  // namespace
}  // namespace treefold::runtime
