#include "runtime/transport/memory_link.hpp"

#include <gtest/gtest.h>

#include <deque>
#include <random>
#include <thread>
#include <vector>

namespace treefold::runtime {
namespace {

constexpr std::size_t kCellBytes = 256;
using Message = std::vector<std::byte>;

class Wire {
 public:
  Channel end(int side) { return {view(side), view(1 - side), kCellBytes, spoilages_.at(side)}; }

 private:
  RingView view(int side) { return {&rings_.at(side), cells_.at(side).data()}; }

  std::array<Ring, 2> rings_{};
  std::array<Spoilage, 2> spoilages_{};
  std::array<std::array<std::byte, Ring::kDepth * kCellBytes>, 2> cells_{};
};

// Both ends derive the same messages from a seed: within a slot, within a cell, and longer than the ring.
std::vector<Message> seeded_messages(unsigned seed, int count) {
  constexpr std::array<std::size_t, 3> kLongest{Ring::kInlineBytes, kCellBytes, 10 * kCellBytes};
  std::mt19937 random(seed);
  std::vector<Message> messages(count);
  for (Message& message : messages) {
    const std::size_t longest = kLongest.at(random() % kLongest.size());
    message.resize(1 + random() % longest);
    for (std::byte& value : message) value = static_cast<std::byte>(random());
  }
  return messages;
}

Transfer transfer_of(Message& message, const MemoryLink& link, std::size_t element = 1) {
  return {message.data(), message.size(), link.piece_for(message.size(), element)};
}

// Sends and posts in bursts, so that the rings fill in both directions at once.
std::vector<Message> converse(Channel channel, std::vector<Message> outgoing, std::vector<Message> incoming) {
  constexpr std::size_t kBurst = 7;
  for (Message& message : incoming) message = Message(message.size());
  MemoryLink link(channel);
  std::deque<Transfer> sends;
  std::deque<Transfer> receives;
  for (std::size_t i = 0; i < std::max(outgoing.size(), incoming.size()); ++i) {
    if (i < outgoing.size()) link.start_send(sends.emplace_back(transfer_of(outgoing[i], link)));
    if (i < incoming.size()) link.post(receives.emplace_back(transfer_of(incoming[i], link)));
    if (i % kBurst != 0 && i + 1 < std::max(outgoing.size(), incoming.size())) continue;
    const auto pending = [](const std::deque<Transfer>& queue) {
      return !queue.empty() && queue.back().moved < queue.back().bytes;
    };
    for (; pending(sends) || pending(receives); std::this_thread::yield()) {
      link.push_sends();
      link.land_all();
    }
  }
  return incoming;
}

void expect_delivery(int from_first, int from_second) {
  const std::vector<Message> first = seeded_messages(1, from_first);
  const std::vector<Message> second = seeded_messages(2, from_second);
  Wire wire;
  std::vector<Message> at_second;
  std::thread peer([&] { at_second = converse(wire.end(1), second, first); });
  const std::vector<Message> at_first = converse(wire.end(0), first, second);
  peer.join();
  EXPECT_TRUE(at_first == second);
  EXPECT_TRUE(at_second == first);
}

TEST(MemoryLink, DeliversInOrderBothWaysAtOnce) { expect_delivery(2000, 2000); }

TEST(MemoryLink, DeliversOneWayWithNoRepliesToCarryAcknowledgements) { expect_delivery(2000, 0); }

TEST(MemoryLink, HandsOverWholeElements) {
  constexpr std::size_t kElement = 24;
  Wire wire;
  MemoryLink sender(wire.end(0));
  MemoryLink receiver(wire.end(1));
  Message sent(100 * kElement);
  for (std::size_t i = 0; i < sent.size(); ++i) sent[i] = static_cast<std::byte>(i);
  Message unused(sent.size());
  Transfer send = transfer_of(sent, sender, kElement);
  Transfer receive = transfer_of(unused, receiver, kElement);
  sender.start_send(send);
  receiver.post(receive);

  Message seen;
  const auto consume = [&](std::size_t offset, const std::byte* piece, std::size_t bytes) {
    EXPECT_EQ(offset, seen.size());
    EXPECT_EQ(bytes % kElement, 0);
    seen.insert(seen.end(), piece, piece + bytes);
  };
  while (!receiver.pull(receive, consume)) sender.push_sends();
  EXPECT_TRUE(seen == sent);
}

TEST(Channel, RefusesAPieceUntilTheRingHasRoom) {
  Wire wire;
  Channel sender = wire.end(0);
  Channel receiver = wire.end(1);
  const std::byte piece{42};
  EXPECT_EQ(receiver.peek(1), nullptr);
  for (std::uint32_t i = 0; i < Ring::kDepth; ++i) ASSERT_TRUE(sender.try_put(&piece, 1));
  EXPECT_FALSE(sender.try_put(&piece, 1));
  ASSERT_NE(receiver.peek(1), nullptr);
  EXPECT_EQ(*receiver.peek(1), piece);
  receiver.take();
  EXPECT_TRUE(sender.try_put(&piece, 1));
}

}  // namespace
}  // namespace treefold::runtime
