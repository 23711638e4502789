#include "runtime/transport/piece_writer.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <random>
#include <vector>

namespace treefold::runtime {
namespace {

using namespace std::chrono_literals;

// Odd sizes from unaligned sources. The bytes after each piece must stay as they were.
template <class Copy>
void expect_exact_copies(Copy&& copy) {
  constexpr std::size_t kLongest = 40 << 10;
  std::mt19937 random(1);
  std::vector<std::byte> source(2 * kLongest);
  for (std::byte& value : source) value = static_cast<std::byte>(random());
  alignas(64) std::array<std::byte, kLongest + 64> cell{};
  std::vector<std::byte> expected(cell.size());
  for (int piece = 0; piece < 30 * StreamingVerdict::kPiecesPerTrial; ++piece) {
    const std::size_t bytes = random() % (piece % 4 == 0 ? 2048 : kLongest);
    const std::byte* from = source.data() + random() % kLongest;
    copy(cell.data(), from, bytes);
    std::copy_n(from, bytes, expected.begin());
    ASSERT_EQ(std::memcmp(cell.data(), expected.data(), cell.size()), 0) << bytes << " bytes";
  }
}

TEST(PieceWriter, CopiesExactlyThroughItsTrials) {
  PieceWriter writer;
  expect_exact_copies([&](auto... arguments) { writer.write(arguments...); });
}

#if defined(__x86_64__)
TEST(PieceWriter, StreamsExactly) { expect_exact_copies(stream_bytes); }
#endif

TEST(CopyBytes, CopiesExactlyWhereAStringMoveWouldStall) {
  constexpr std::size_t kApart = 8192;
  std::vector<std::byte> memory(3 * kApart);
  std::mt19937 random(2);
  for (std::size_t lead = 0; lead <= 40; ++lead) {
    for (std::byte& value : memory) value = static_cast<std::byte>(random());
    const std::size_t bytes = 5100 + lead;
    std::vector<std::byte> expected = memory;
    std::copy_n(memory.data(), bytes, &expected[kApart + lead]);
    EXPECT_EQ(string_move_stalls(&memory[kApart + lead], memory.data()), lead > 0 && lead < 32);
    copy_bytes(&memory[kApart + lead], memory.data(), bytes);
    EXPECT_TRUE(memory == expected) << lead;
  }
}

// Returns the number of trials.
int write_pieces(StreamingVerdict& verdict, int pieces, std::chrono::nanoseconds cached) {
  int trials = 0;
  for (int piece = 0; piece < pieces; ++piece) {
    if (!verdict.trial_is_due()) continue;
    verdict.record(cached, 1000ns);
    ++trials;
  }
  return trials;
}

TEST(StreamingVerdict, FollowsAReaderThatMovesAwayAndBack) {
  constexpr int kSoon = StreamingVerdict::kPiecesPerTrial + 3;
  StreamingVerdict verdict;
  write_pieces(verdict, kSoon, 1100ns);
  EXPECT_FALSE(verdict.streams());
  write_pieces(verdict, kSoon, 2300ns);
  EXPECT_TRUE(verdict.streams());
  write_pieces(verdict, kSoon, 800ns);
  EXPECT_FALSE(verdict.streams());
}

TEST(StreamingVerdict, IgnoresSpoiltTrialsAndSeldomTries) {
  StreamingVerdict verdict;
  for (int round = 0; round < 10; ++round) {
    verdict.record(1ms, 1000ns);
    verdict.record(1ms, 1000ns);
    EXPECT_FALSE(verdict.streams());
    EXPECT_EQ(write_pieces(verdict, 10 * StreamingVerdict::kPiecesPerTrial, 800ns), 10);
  }
}

}  // namespace
}  // namespace treefold::runtime
