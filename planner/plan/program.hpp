#pragma once

#include <algorithm>
#include <vector>

#include "planner/base/types.hpp"

namespace treefold::planner {

// Parts [begin, end) of a segment that is cut into Program::parts parts.
struct Slice {
  std::int64_t begin = 0;
  std::int64_t end = 1;
  [[nodiscard]] bool overlaps(Slice other) const { return begin < other.end && other.begin < end; }
  [[nodiscard]] Slice within(Slice other) const {
    return {std::max(begin, other.begin), std::min(end, other.end)};
  }
  bool operator==(const Slice&) const = default;
};

// Input, Output, or from FirstScratch on an entry of Program::scratch.
enum class Buffer : std::int32_t { None = -1, Input, Output, FirstScratch };

constexpr bool is_scratch(Buffer buffer) { return buffer >= Buffer::FirstScratch; }
constexpr std::size_t scratch_index(Buffer buffer) {
  return static_cast<std::size_t>(buffer) - static_cast<std::size_t>(Buffer::FirstScratch);
}
constexpr Buffer operator+(Buffer first, std::int32_t place) {
  return static_cast<Buffer>(static_cast<std::int32_t>(first) + place);
}

// A bundle is a run of scratch buffers that cover one slice and lie end to end, so that one message moves
// them.
struct Scratch {
  Slice covers;
  std::int32_t place = 0;  // in its bundle
  bool operator==(const Scratch&) const = default;
};

enum class Action : std::uint8_t {
  Send,     // starts to send `left` to `peer`
  Finish,   // waits for the Send `started`; its source may then change
  Post,     // starts to receive from `peer` into `target`
  Receive,  // waits for the Post `started`
  Fold,     // Receive, then Combine. One operand is the Post's target, which nothing reads afterwards, so a
            // transport may combine straight out of its own memory
  Combine,  // target = left op right
  Copy,     // target = left
};

// Sends in a row may carry the same bytes, which shared memory then holds once.
enum class Audience : std::uint8_t { One, FirstOfSeveral, Further };

// Both ends of a message give it the same round, and it depends only on messages of earlier rounds.
enum class Round : std::int32_t {};

struct Step {
  Action action = Action::Copy;
  Rank peer = -1;
  std::int32_t started = -1;  // index of the Send or Post that this step completes
  std::int32_t lag = 0;
  Slice slice;
  Buffer left = Buffer::None;
  Buffer right = Buffer::None;
  Buffer target = Buffer::None;
  std::int32_t width = 1;  // a wider message is a whole bundle, which the step names by its first buffer
  Audience audience = Audience::One;
  // A Fold whose result only the next Send reads, and that Send, may keep it in the transport and not in
  // `target`.
  Rank hands_over_to = -1;
  Round round{};  // of a Send, or of the Post that takes it
  bool operator==(const Step&) const = default;
};

// One rank's steps. The message is cut into segments (segmentation.hpp), and pass p runs each step in turn on
// segment p - lag, if there is one. Lags never fall from one step to the next, so a single segment runs the
// steps in order. Messages between two ranks match in the order of their Sends and Posts, and are waited for
// in that order. A step on a slice that holds no element is skipped at both ends.
struct Program {
  std::int64_t parts = 1;
  std::vector<Step> steps;
  std::vector<Scratch> scratch;
  std::int32_t scratch_copies = 1;  // segment s uses copy s % scratch_copies
  bool operator==(const Program&) const = default;
};

// What a Program depends on besides its Plan.
struct Role {
  Rank rank = 0;
  Rank root = 0;
  bool in_place = false;  // this rank's input is in Output, and its steps never name Input
};

}  // namespace treefold::planner
