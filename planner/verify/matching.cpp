#include <algorithm>
#include <tuple>

#include "planner/verify/checks.hpp"
#include "planner/verify/fault.hpp"

namespace treefold::planner {
namespace {

// One end of a message: the steps that start it and wait for it.
struct End {
  Rank from = 0;
  Rank to = 0;
  std::int32_t start = 0;
  std::int32_t wait = 0;

  [[nodiscard]] std::pair<Rank, Rank> link() const { return {from, to}; }
  bool operator<(const End& other) const {
    return std::tie(from, to, start) < std::tie(other.from, other.to, other.start);
  }
};

struct Ends {
  std::vector<End> sending;
  std::vector<End> receiving;
};

Ends ends_in_link_order(std::span<const Program> programs) {
  Ends ends;
  for (Rank rank = 0; rank < std::ssize(programs); ++rank) {
    const std::vector<Step>& steps = programs[rank].steps;
    for (std::int32_t index = 0; index < std::ssize(steps); ++index) {
      const Step& step = steps[index];
      if (step.action == Action::Finish) ends.sending.push_back({rank, step.peer, step.started, index});
      if (step.action == Action::Receive || step.action == Action::Fold) {
        ends.receiving.push_back({step.peer, rank, step.started, index});
      }
    }
  }
  std::sort(ends.sending.begin(), ends.sending.end());
  std::sort(ends.receiving.begin(), ends.receiving.end());
  return ends;
}

void check_counts(const Ends& ends) {
  const auto [send, post] = std::ranges::mismatch(ends.sending, ends.receiving, {}, &End::link, &End::link);
  const bool posts_left = post != ends.receiving.end();
  if (send != ends.sending.end() && (!posts_left || send->link() < post->link())) {
    throw Fault::at(send->from, send->start, fmt::format("rank {} never receives this message", send->to));
  }
  if (posts_left) {
    throw Fault::at(post->to, post->start, fmt::format("rank {} never sends this message", post->from));
  }
}

// A message's lags, less that of its Send.
struct Delays {
  std::int32_t post = 0;
  std::int32_t receive = 0;
  bool operator==(const Delays&) const = default;
};

// If no step waits for one of a later pass, a cycle of waits lies within one pass, and so would also be a
// cycle for a single segment.
Delays check_message(std::span<const Program> programs, const End& sending, const End& receiving) {
  const Step& send = programs[sending.from].steps[sending.start];
  const Step& finish = programs[sending.from].steps[sending.wait];
  const Step& post = programs[sending.to].steps[receiving.start];
  const Step& receive = programs[sending.to].steps[receiving.wait];
  if (send.slice != post.slice || send.width != post.width) {
    throw Fault::at(sending.from, sending.start, fmt::format("rank {} expects another slice", sending.to));
  }
  if (send.round != post.round)
    throw Fault::at(sending.from, sending.start,
                    fmt::format("rank {} expects it in another round", sending.to));
  constexpr std::string_view kEarly =
      "the pipeline can deadlock, since the peer is ready only in a later pass";
  if (receive.lag < send.lag) throw Fault::at(sending.to, receiving.wait, kEarly);
  if (finish.lag < post.lag) throw Fault::at(sending.from, sending.wait, kEarly);
  return {post.lag - send.lag, receive.lag - send.lag};
}

}  // namespace

Matches match_messages(std::span<const Program> programs) {
  const Ends ends = ends_in_link_order(programs);
  check_counts(ends);
  Matches matches;
  for (const Program& program : programs) matches.emplace_back(program.steps.size(), -1);
  Delays previous;
  for (std::size_t i = 0; i < ends.sending.size(); ++i) {
    const End& sending = ends.sending[i];
    const End& receiving = ends.receiving[i];
    const Delays delays = check_message(programs, sending, receiving);
    if (i > 0 && ends.sending[i - 1].link() == sending.link()) {
      if (receiving.wait < ends.receiving[i - 1].wait) {
        throw Fault::at(sending.to, receiving.wait, "it waits for a message ahead of an earlier one");
      }
      // Segments interleave alike at both ends only if all of a link's messages are delayed alike.
      if (delays != previous) {
        throw Fault::at(sending.to, receiving.start,
                        fmt::format("rank {} sends the pipeline's segments in another order", sending.from));
      }
    }
    previous = delays;
    matches[sending.from][sending.start] = receiving.start;
    matches[sending.to][receiving.start] = sending.start;
  }
  return matches;
}

}  // namespace treefold::planner
