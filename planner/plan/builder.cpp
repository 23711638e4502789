#include "planner/plan/builder.hpp"

#include <algorithm>
#include <limits>
#include <set>
#include <tuple>
#include <utility>

namespace treefold::planner {
namespace {

bool touches(const Step& step, Buffer buffer, Slice slice) {
  return (step.left == buffer || step.right == buffer || step.target == buffer) && step.slice.overlaps(slice);
}

// Steps in different lanes never touch the same part, so a search for one that does may keep to its lane.
// Where each step takes one part, as in a forest of thousands of trees, each part is a lane.
class Lanes {
 public:
  Lanes(const std::vector<Step>& steps, std::int64_t parts) {
    const auto takes_one = [](const Step& step) { return step.slice.end - step.slice.begin == 1; };
    if (parts <= std::ssize(steps) && std::ranges::all_of(steps, takes_one)) count_ = parts;
  }
  [[nodiscard]] std::int64_t count() const { return count_; }
  [[nodiscard]] std::int64_t of(const Step& step) const { return count_ == 1 ? 0 : step.slice.begin; }

 private:
  std::int64_t count_ = 1;
};

// For each step, the index after the step before it in its lane, or 0.
std::vector<std::size_t> ends_before(const std::vector<Step>& steps, const Lanes& lanes) {
  std::vector<std::size_t> latest(lanes.count());
  std::vector<std::size_t> ends(steps.size());
  for (std::size_t i = 0; i < steps.size(); ++i) ends[i] = std::exchange(latest[lanes.of(steps[i])], i + 1);
  return ends;
}

// A Post or Finish, and the index of the algorithm's step that it precedes.
struct Insertion {
  std::size_t before = 0;
  std::size_t owner = 0;  // the step whose message it concerns
  Step step;
};

// Posts go as early as their landing place allows; one that reuses a buffer waits for its own round, so that
// it never holds up earlier sends. In a pipeline they go at the lag of the matching Send, which bounds what
// is in flight and keeps both ends of a link in one order.
std::vector<Insertion> place_posts(const std::vector<Step>& steps, const Lanes& lanes,
                                   const std::vector<Builder::Arrival>& arrivals, std::int32_t window) {
  std::vector<Insertion> posts;
  posts.reserve(arrivals.size());
  const std::vector<std::size_t> before = ends_before(steps, lanes);
  std::size_t earliest = 0;
  for (const auto& [i, round_start, landing, ahead] : arrivals) {
    const Step& step = steps[i];
    Step post{.action = Action::Post,
              .peer = step.peer,
              .slice = step.slice,
              .target = landing,
              .width = step.width,
              .round = step.round};
    if (ahead) {
      posts.push_back({0, i, post});
      continue;
    }
    const std::int32_t lag = step.lag - window;
    while (steps[earliest].lag < lag) ++earliest;
    if (step.action == Action::Receive) {
      std::size_t free_from = before[i];
      while (free_from > earliest && !touches(steps[free_from - 1], landing, step.slice))
        free_from = before[free_from - 1];
      if (free_from > earliest) earliest = std::max(free_from, round_start);
    }
    post.lag = std::max(lag, earliest == 0 ? 0 : steps[earliest - 1].lag);
    posts.push_back({earliest, i, post});
  }
  if (window > 0) {
    std::ranges::stable_sort(posts, {},
                             [](const Insertion& post) { return std::pair(post.before, post.step.lag); });
  }
  return posts;
}

std::int32_t count_scratch_copies(const Program& program) {
  std::vector<std::int32_t> first_lag(program.scratch.size(), std::numeric_limits<std::int32_t>::max());
  std::int32_t copies = 1;
  for (const Step& step : program.steps) {
    for (const Buffer buffer : {step.left, step.right, step.target}) {
      if (!is_scratch(buffer)) continue;
      std::int32_t& first = first_lag[scratch_index(buffer) - program.scratch[scratch_index(buffer)].place];
      first = std::min(first, step.lag);
      copies = std::max(copies, step.lag - first + 1);
    }
  }
  return copies;
}

// Writes out steps, slipping in a Finish wherever a send's source is about to change or the send is overdue.
class Emitter {
 public:
  Emitter(std::vector<Step>& out, const Lanes& lanes, std::int32_t window)
      : out_(out), lanes_(lanes), window_(window) {}

  std::int32_t emit(const Step& step) {
    const std::int64_t lane = lanes_.of(step);
    const bool some_may_be_due = !out_.empty() && out_.back().lag < step.lag;
    finish_where(some_may_be_due ? in_flight_.begin() : in_flight_.lower_bound({step.target, lane, 0}),
                 some_may_be_due ? in_flight_.end() : in_flight_.lower_bound({step.target, lane + 1, 0}),
                 step.lag, [&](const Step& send) {
                   return (send.left == step.target && send.slice.overlaps(step.slice)) ||
                          due(send) < step.lag;
                 });
    const auto index = static_cast<std::int32_t>(out_.size());
    if (step.action == Action::Send) in_flight_.emplace(step.left, lane, index);
    out_.push_back(step);
    return index;
  }

  void finish_all() {
    finish_where(in_flight_.begin(), in_flight_.end(), std::numeric_limits<std::int32_t>::max(),
                 [](const Step&) { return true; });
  }

 private:
  using Sends = std::set<std::tuple<Buffer, std::int64_t, std::int32_t>>;  // source, lane and index

  [[nodiscard]] std::int32_t due(const Step& send) const { return send.lag + window_; }

  template <class Predicate>
  void finish_where(Sends::iterator send, Sends::iterator end, std::int32_t lag, Predicate must_finish) {
    const auto first = std::ssize(out_);
    while (send != end) {
      const std::int32_t index = std::get<2>(*send);
      if (!must_finish(out_[index])) {
        ++send;
        continue;
      }
      send = in_flight_.erase(send);
      Step finish = out_[index];
      finish.action = Action::Finish;
      finish.started = index;
      finish.lag = std::min(lag, due(finish));
      out_.push_back(finish);
    }
    std::ranges::sort(out_.begin() + first, out_.end(), {}, &Step::started);
  }

  std::vector<Step>& out_;
  const Lanes& lanes_;
  std::int32_t window_;
  Sends in_flight_;
};

}  // namespace

Builder::Builder(std::int64_t parts, std::int32_t window, bool in_place)
    : program_{.parts = parts}, window_(window), in_place_(in_place) {}

Buffer Builder::scratch(Slice covers, std::int32_t width) {
  const Buffer first = Buffer::FirstScratch + static_cast<std::int32_t>(program_.scratch.size());
  for (std::int32_t place = 0; place < width; ++place) program_.scratch.push_back({covers, place});
  return first;
}

void Builder::send(Round round, Rank peer, Slice slice, Buffer from, std::int32_t width) {
  enter(round);
  lag_ = std::max(lag_, static_cast<std::int32_t>(round) * window_);
  Step step{
      .action = Action::Send, .peer = peer, .slice = slice, .left = from, .width = width, .round = round};
  if (sends_in_round_++ > 0) {
    Step& last = program_.steps.back();
    if (last.action == Action::Send && last.left == from && last.slice == slice && last.width == width) {
      if (last.audience == Audience::One) last.audience = Audience::FirstOfSeveral;
      step.audience = Audience::Further;
    }
  }
  append(step);
}

// Such a Fold waits for room in the transport. That comes soon only if what this rank has sent does not in
// turn wait for the Fold, as it may in a pipeline or among many sends of one round.
void Builder::hand_over(Round round, Rank peer, Slice slice, Buffer from) {
  const bool follows_fold = !program_.steps.empty() && program_.steps.back().action == Action::Fold &&
                            program_.steps.back().target == from && program_.steps.back().slice == slice;
  const bool in_transport = follows_fold && window_ == 0 && sends_in_round_ <= 1;
  if (in_transport) program_.steps.back().hands_over_to = peer;
  send(round, peer, slice, from);
  if (in_transport) program_.steps.back().hands_over_to = peer;
}

void Builder::receive(Round round, Rank peer, Slice slice, Buffer into, std::int32_t width) {
  await(round, {.action = Action::Receive, .peer = peer, .slice = slice, .target = into, .width = width},
        into);
}

void Builder::fold(Round round, Rank peer, Slice slice, Incoming side, Buffer with, Buffer into) {
  const Buffer landing = scratch(slice);
  await(round,
        {.action = Action::Fold,
         .peer = peer,
         .slice = slice,
         .left = side == Incoming::Left ? landing : with,
         .right = side == Incoming::Left ? with : landing,
         .target = into},
        landing);
}

void Builder::combine(Slice slice, Buffer left, Buffer right, Buffer into) {
  append({.action = Action::Combine, .slice = slice, .left = left, .right = right, .target = into});
}

void Builder::copy(Slice slice, Buffer from, Buffer into) {
  if (from != into) append({.action = Action::Copy, .slice = slice, .left = from, .target = into});
}

void Builder::enter(Round round) {
  if (round <= round_) return;
  round_ = round;
  round_start_ = program_.steps.size();
  sends_in_round_ = 0;
}

void Builder::await(Round round, Step step, Buffer landing) {
  enter(round);
  lag_ = std::max(lag_, (static_cast<std::int32_t>(round) + 1) * window_);
  arrivals_.push_back({program_.steps.size(), round_start_, landing, window_ > 0 && round == ahead_});
  step.round = round;
  append(step);
}

void Builder::append(Step step) {
  step.lag = lag_;
  program_.steps.push_back(step);
}

Program Builder::finish() && {
  std::vector<Step> steps;
  steps.swap(program_.steps);
  const Lanes lanes(steps, program_.parts);
  const std::vector<Insertion> posts = place_posts(steps, lanes, arrivals_, window_);
  program_.steps.reserve(2 * steps.size());
  Emitter emitter(program_.steps, lanes, window_);
  auto post = posts.begin();
  for (std::size_t i = 0; i < steps.size(); ++i) {
    for (; post != posts.end() && post->before == i; ++post) {
      steps[post->owner].started = emitter.emit(post->step);
    }
    emitter.emit(steps[i]);
  }
  emitter.finish_all();
  program_.scratch_copies = count_scratch_copies(program_);
  return std::move(program_);
}

}  // namespace treefold::planner
