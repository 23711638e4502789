#include "planner/predict/predict.hpp"

#include <algorithm>
#include <stdexcept>
#include <utility>

#include "planner/algorithms/expand.hpp"
#include "planner/plan/segmentation.hpp"
#include "planner/predict/constants.hpp"
#include "planner/predict/network.hpp"

namespace treefold::planner {
namespace {

Segmentation segmentation_of(const Plan& plan, const Problem& problem) {
  const std::size_t blocks = blocks_of(plan.collective, plan.ranks);
  return {(problem.count + blocks - 1) / blocks, problem.element, plan.segment};
}

// A time, and the TimedStep that set it.
struct Moment {
  Seconds time{-1};
  std::int64_t cause = -1;
  [[nodiscard]] bool known() const { return time >= Seconds{}; }
};

Moment later(Moment a, Moment b) { return b.time > a.time ? b : a; }

// Gives the k-th Send from one rank to another and the k-th Post for it one number, by rank and step.
class Channels {
 public:
  explicit Channels(const std::vector<Program>& programs) : first_step_{0} {
    for (const Program& program : programs) first_step_.push_back(first_step_.back() + program.steps.size());
    numbers_.resize(first_step_.back());
    std::vector<std::size_t> first_incoming(programs.size() + 2);
    for_each(programs, Action::Send, [&](Rank, const Step& step, auto&) { ++first_incoming[step.peer + 2]; });
    for (std::size_t i = 2; i < first_incoming.size(); ++i) first_incoming[i] += first_incoming[i - 1];

    // Numbered by receiver, then sender, then order.
    std::vector<Rank> senders(first_incoming.back());
    for_each(programs, Action::Send, [&](Rank rank, const Step& step, std::int32_t& number) {
      number = static_cast<std::int32_t>(first_incoming[step.peer + 1]++);
      senders[number] = rank;
    });
    std::vector<std::int32_t> next_from(programs.size());
    Rank receiver = -1;
    for_each(programs, Action::Post, [&](Rank rank, const Step& step, std::int32_t& number) {
      if (std::exchange(receiver, rank) != rank) {
        for (std::size_t i = first_incoming[rank + 1]; i-- > first_incoming[rank];) {
          next_from[senders[i]] = static_cast<std::int32_t>(i);
        }
      }
      number = next_from[step.peer]++;
    });
    count_ = senders.size();
  }

  [[nodiscard]] std::size_t count() const { return count_; }
  [[nodiscard]] std::size_t of(Rank rank, std::size_t step) const {
    return numbers_[first_step_[rank] + step];
  }

 private:
  template <class Visit>
  void for_each(const std::vector<Program>& programs, Action action, Visit visit) {
    std::size_t index = 0;
    for (Rank rank = 0; rank < std::ssize(programs); ++rank) {
      for (const Step& step : programs[rank].steps) {
        if (step.action == action) visit(rank, step, numbers_[index]);
        ++index;
      }
    }
  }

  std::vector<std::size_t> first_step_;
  std::vector<std::int32_t> numbers_;
  std::size_t count_ = 0;
};

// Runs each rank until it must wait, and lets the network say who goes on next.
class Replay {
 public:
  Replay(const Machine& machine, const Plan& plan, const Problem& problem, Segmentation cuts,
         std::vector<TimedStep>* record = nullptr)
      : machine_(machine),
        problem_(problem),
        by_block_(has_blocks(plan.collective)),
        cuts_(cuts),
        programs_(expand_all(plan, problem.root)),
        channels_(programs_),
        messages_(channels_.count() * cuts_.segments()),
        ranks_(plan.ranks),
        network_(machine),
        record_(record) {}

  Seconds run() {
    for (Rank rank = 0; rank < std::ssize(ranks_); ++rank) runnable_.push_back(rank);
    while (true) {
      while (!runnable_.empty()) {
        const Rank rank = runnable_.back();
        runnable_.pop_back();
        advance(rank);
      }
      const std::optional<Network::Arrival> delivery = network_.next();
      if (!delivery) break;
      deliver(delivery->message, delivery->time);
    }
    Seconds end{};
    for (const Progress& progress : ranks_) {
      if (progress.awaited != kNothing) throw std::logic_error("the plan deadlocks");
      end = std::max(end, progress.now.time);
    }
    return end;
  }

 private:
  static constexpr Network::Message kNothing = -1;

  struct Progress {
    std::size_t pass = 0;
    std::size_t step = 0;
    Moment now{Seconds{}};
    Network::Message awaited = kNothing;
  };

  struct Transit {
    Moment ready;  // the later of its Send and its Post, so far
    Seconds arrival{-1};
    Seconds alone{};  // its arrival on an idle network
    Seconds receive{};
    Rank from = -1;
    Rank to = -1;
    Reach reach = Reach::Host;
    bool holds_sender = false;
  };

  void advance(Rank rank) {
    Progress& at = ranks_[rank];
    const Program& program = programs_[rank];
    if (program.steps.empty()) return;
    for (; at.pass < cuts_.segments() + program.steps.back().lag; ++at.pass, at.step = 0) {
      for (; at.step < program.steps.size(); ++at.step) {
        const Step& step = program.steps[at.step];
        const std::size_t segment = at.pass - step.lag;
        if (segment >= cuts_.segments()) continue;
        const ElementRange whole = cuts_.segment(segment);
        const std::size_t count =
            (by_block_ ? whole : Segmentation::cut(whole, step.slice, program.parts)).count;
        if (count > 0 && !perform(rank, step, segment, count * problem_.element * step.width)) return;
      }
    }
  }

  // False if the rank must wait.
  bool perform(Rank rank, const Step& step, std::size_t segment, Bytes bytes) {
    Progress& at = ranks_[rank];
    const auto message = static_cast<Network::Message>(
        channels_.of(rank, step.started < 0 ? at.step : step.started) * cuts_.segments() + segment);
    Seconds busy{};
    switch (step.action) {
      case Action::Send: {
        const Reach reach = machine_.route(rank, step.peer).reach;
        busy = is_in_transport(step, bytes) ? machine_.resend_time(reach, bytes)
                                            : machine_.message(reach, bytes).send;
        break;
      }
      case Action::Post: break;
      case Action::Finish:
        if (messages_[message].holds_sender && !await(at, message)) return false;
        break;
      case Action::Receive:
      case Action::Fold:
        if (!await(at, message)) return false;
        busy = messages_[message].receive;
        if (step.action == Action::Fold)
          busy = fold_time(messages_[message].reach, busy, combine_cost(machine_, problem_.op, rank, bytes));
        break;
      case Action::Combine: busy = combine_cost(machine_, problem_.op, rank, bytes); break;
      case Action::Copy:
        busy = (machine_.combine_time(rank, bytes) - machine_.combine_time(rank, 0)) / 2;
        break;
    }
    if (record_ != nullptr) {
      record_->push_back({rank, step.action, step.peer, static_cast<std::int32_t>(at.step), segment, bytes,
                          at.now.time, at.now.time + busy, at.now.cause});
      if (step.action == Action::Fold)
        record_->back().receiving = busy - combine_cost(machine_, problem_.op, rank, bytes);
      at.now.cause = std::ssize(*record_) - 1;
    }
    at.now.time += busy;
    if (step.action == Action::Send || step.action == Action::Post) offer(rank, step, message, bytes);
    return true;
  }

  bool await(Progress& at, Network::Message message) {
    const Transit& transit = messages_[message];
    if (transit.arrival < Seconds{}) {
      at.awaited = message;
      return false;
    }
    at.now = later(at.now, {transit.arrival, transit.ready.cause});
    return true;
  }

  // A message crosses the network once both ends have started it. Shared memory needs no Post.
  void offer(Rank rank, const Step& step, Network::Message message, Bytes bytes) {
    Transit& transit = messages_[message];
    const bool sends = step.action == Action::Send;
    const Route route = machine_.route(rank, step.peer);
    const bool remote = route.reach == Reach::Network;
    if (!sends && !remote) return;
    const bool both_started = transit.ready.known() || !remote;
    transit.ready = later(transit.ready, ranks_[rank].now);
    transit.from = sends ? rank : step.peer;
    transit.to = sends ? step.peer : rank;
    transit.holds_sender = remote && bytes >= machine_.protocol().rendezvous;
    if (!both_started) return;

    const MessageCost cost = machine_.message(route.reach, bytes);
    const Hop hop = hop_over(route, cost);
    transit.receive = hop.receive;
    transit.reach = route.reach;
    const Seconds start = transit.ready.time + hop.flight;
    transit.alone = start + hop.wire;
    if (hop.wire * machine_.ranks() <= hop.receive * kNegligibleQueue) {
      deliver(message, start);
    } else {
      network_.carry(message, transit.from, transit.to, static_cast<double>(bytes) * cost.load, start);
    }
  }

  void deliver(Network::Message message, Seconds time) {
    Transit& transit = messages_[message];
    transit.arrival = std::max(time, transit.alone);
    for (const Rank rank : {transit.from, transit.to}) {
      if (ranks_[rank].awaited != message) continue;
      ranks_[rank].awaited = kNothing;
      runnable_.push_back(rank);
    }
  }

  const Machine& machine_;
  const Problem& problem_;
  bool by_block_;
  Segmentation cuts_;
  std::vector<Program> programs_;
  Channels channels_;
  std::vector<Transit> messages_;
  std::vector<Progress> ranks_;
  std::vector<Rank> runnable_;
  Network network_;
  std::vector<TimedStep>* record_;
};

}  // namespace

Seconds predict(const Machine& machine, const Plan& plan, const Problem& problem) {
  if (const auto streaming = machine.streaming(problem.bytes())) return predict(*streaming, plan, problem);
  const Segmentation cuts = segmentation_of(plan, problem);
  if (cuts.segments() <= kSettled + kPaced) return Replay(machine, plan, problem, cuts).run();
  const auto time_of = [&](std::size_t segments) {
    const Segmentation first(segments * cuts.longest(), problem.element, cuts.longest() * problem.element);
    return Replay(machine, plan, problem, first).run();
  };
  const Seconds paced = time_of(kPaced);
  const Seconds pace = (paced - time_of(kSettled)) / (kPaced - kSettled);
  return paced + pace * static_cast<double>(cuts.segments() - kPaced);
}

double replayed_segments(std::size_t segments) {
  return static_cast<double>(std::min(segments, kSettled + kPaced));
}

std::vector<TimedStep> timeline(const Machine& machine, const Plan& plan, const Problem& problem) {
  if (const auto streaming = machine.streaming(problem.bytes())) return timeline(*streaming, plan, problem);
  std::vector<TimedStep> steps;
  Replay(machine, plan, problem, segmentation_of(plan, problem), &steps).run();
  return steps;
}

}  // namespace treefold::planner
