#include <numeric>
#include <unordered_set>

#include "planner/verify/checks.hpp"
#include "planner/verify/fault.hpp"
#include "planner/verify/symbolic_buffer.hpp"

namespace treefold::planner {
namespace {

using Runs = std::vector<CellRun>;

// Runs read and contributions counted. It keeps the proof of any plan to seconds.
constexpr std::size_t kMaxWork = std::size_t{1} << 27;

// Calls visit(slice, a, b) for each stretch on which two readings of one slice are both constant.
template <class Visit>
void zip_runs(const Runs& one, const Runs& other, Visit visit) {
  for (auto a = one.begin(), b = other.begin(); a != one.end();) {
    const Slice both = a->slice.within(b->slice);
    visit(both, a->cell.value, b->cell.value);
    if (a->slice.end == both.end) ++a;
    if (b->slice.end == both.end) ++b;
  }
}

class SymbolicRun {
 public:
  SymbolicRun(std::span<const Program> programs, const Matches& matches, const Goal& goal)
      : programs_(programs),
        matches_(matches),
        goal_(goal),
        ranks_(static_cast<Rank>(programs.size())),
        whole_{0, programs[0].parts},
        terms_(ranks_),
        states_(ranks_) {
    for (Rank rank = 0; rank < ranks_; ++rank) {
      std::vector<SymbolicBuffer>& buffers = states_[rank].buffers;
      buffers.reserve(2 + programs[rank].scratch.size());
      buffers.emplace_back(whole_, Terms::contribution(rank));
      const bool holds_input = starts_at_root(goal.collective) ? rank == goal.root : goal.in_place;
      buffers.emplace_back(whole_, holds_input ? Terms::contribution(rank) : Term::None);
      for (const Scratch& scratch : programs[rank].scratch) buffers.emplace_back(scratch.covers);
    }
  }

  void run() {
    ready_.resize(ranks_);
    std::iota(ready_.rbegin(), ready_.rend(), 0);
    while (!ready_.empty()) {
      rank_ = ready_.back();
      ready_.pop_back();
      std::int32_t& next = states_[rank_].next;
      while (!finished(rank_) && perform(programs_[rank_].steps[next])) ++next;
    }
    for (Rank rank = 0; rank < ranks_; ++rank) {
      if (!finished(rank)) reject_deadlock(rank);
    }
    check_results();
  }

 private:
  struct State {
    std::int32_t next = 0;
    Rank awaited = -1;
    std::vector<SymbolicBuffer> buffers;
  };

  [[nodiscard]] bool finished(Rank rank) const {
    return states_[rank].next == std::ssize(programs_[rank].steps);
  }

  void require(bool holds, std::string_view cause) const {
    if (!holds) throw Fault::at(rank_, states_[rank_].next, cause);
  }

  void spend(std::size_t work) {
    work_ += work;
    if (work_ > kMaxWork) throw Fault("it is too large to verify");
  }

  SymbolicBuffer& buffer(Buffer name) { return states_[rank_].buffers[static_cast<std::size_t>(name)]; }

  Runs cells(Buffer name, Slice slice) {
    Runs runs = buffer(name).read(slice);
    spend(runs.size());
    return runs;
  }

  Runs read(Buffer name, Slice slice) {
    Runs runs = cells(name, slice);
    for (CellRun& run : runs) {
      require(!run.cell.receiving, "it reads a buffer that is still being received into");
      require(run.cell.value != Term::None, "it reads a buffer that holds no value");
      run.cell = {run.cell.value};
    }
    return runs;
  }

  void overwrite(Buffer name, Slice slice, const Runs& values) {
    for (const CellRun& run : cells(name, slice)) {
      require(!run.cell.receiving, "it writes to a buffer that is still being received into");
      require(run.cell.sends == 0, "it writes to a buffer that is still being sent");
    }
    buffer(name).write(values);
  }

  void count_sends(const Step& send, int change) {
    for (std::int32_t place = 0; place < send.width; ++place) {
      Runs runs = cells(send.left + place, send.slice);
      for (CellRun& run : runs) run.cell.sends += change;
      buffer(send.left + place).write(runs);
    }
  }

  static std::uint64_t message_key(Rank sender, std::int32_t send) {
    return static_cast<std::uint64_t>(sender) << 32 | static_cast<std::uint32_t>(send);
  }

  void wake(Rank peer) {
    if (states_[peer].awaited != rank_) return;
    states_[peer].awaited = -1;
    ready_.push_back(peer);
  }

  bool peer_has_started(const Step& wait) {
    if (states_[wait.peer].next > matches_[rank_][wait.started]) return true;
    states_[rank_].awaited = wait.peer;
    return false;
  }

  // Returns where the message landed.
  Buffer land(const Step& wait) {
    const Buffer landing = programs_[rank_].steps[wait.started].target;
    const auto message = in_flight_.extract(message_key(wait.peer, matches_[rank_][wait.started]));
    for (std::int32_t place = 0; place < wait.width; ++place)
      buffer(landing + place).write(message.mapped()[place]);
    return landing;
  }

  Runs combined(const Step& step) {
    Runs result;
    zip_runs(read(step.left, step.slice), read(step.right, step.slice),
             [&](Slice slice, Term left, Term right) {
               result.push_back({slice, {terms_.combine(left, right)}});
             });
    spend(8 * result.size());  // a term takes memory
    return result;
  }

  // False if the step has to wait.
  bool perform(const Step& step) {
    const bool waits =
        step.action == Action::Finish || step.action == Action::Receive || step.action == Action::Fold;
    if (waits && !peer_has_started(step)) return false;
    switch (step.action) {
      case Action::Send:
        for (std::int32_t place = 0; place < step.width; ++place)
          in_flight_[message_key(rank_, states_[rank_].next)].push_back(read(step.left + place, step.slice));
        if (step.hands_over_to >= 0) buffer(step.left).write({{step.slice, {}}});
        count_sends(step, 1);
        wake(step.peer);
        break;
      case Action::Post:
        for (std::int32_t place = 0; place < step.width; ++place)
          overwrite(step.target + place, step.slice, {{step.slice, {.receiving = true}}});
        wake(step.peer);
        break;
      case Action::Finish: count_sends(programs_[rank_].steps[step.started], -1); break;
      case Action::Receive: land(step); break;
      case Action::Fold: {
        const Buffer landing = land(step);
        const Runs result = combined(step);
        buffer(landing).write({{step.slice, {}}});  // a transport need not have put the message there
        overwrite(step.target, step.slice, result);
        break;
      }
      case Action::Combine: overwrite(step.target, step.slice, combined(step)); break;
      case Action::Copy: overwrite(step.target, step.slice, read(step.left, step.slice)); break;
    }
    return true;
  }

  [[noreturn]] void reject_deadlock(Rank stuck) const {
    constexpr int kMostShown = 8;
    for (Rank hop = 0; hop < ranks_; ++hop) stuck = states_[stuck].awaited;  // now on the cycle
    std::string cycle = fmt::format("rank {} (step {})", stuck, states_[stuck].next);
    Rank rank = states_[stuck].awaited;
    for (int shown = 1; rank != stuck && shown < kMostShown; rank = states_[rank].awaited, ++shown) {
      cycle += fmt::format(" waits for rank {} (step {}), which", rank, states_[rank].next);
    }
    throw Fault("deadlock: {} waits{} for rank {}", cycle, rank == stuck ? "" : ", through others,", stuck);
  }

  [[nodiscard]] std::string result_name(Slice slice) const {
    return fmt::format("the result on rank {}{}", rank_,
                       slice == whole_ ? "" : fmt::format(" (part {} of {})", slice.begin, whole_.end));
  }

  Term term_of(CombineOrder::Subtree subtree) {
    if (subtree.size() == 1) return Terms::contribution(goal_.order->ranks()[subtree.first]);
    const auto [left, right] = goal_.order->halves(subtree);
    return terms_.combine(term_of(left), term_of(right));
  }

  // The largest subtrees before this rank, from left to right, and then its own value.
  Term term_of_scan() {
    CombineOrder::Cover parts = goal_.order->cover(std::span(goal_.order->ranks()).first(rank_));
    if (!is_exclusive(goal_.collective)) parts.push_back(goal_.order->leaf(rank_));
    Term sum = term_of(parts.front());
    for (const CombineOrder::Subtree part : std::span(parts).subspan(1))
      sum = terms_.combine(sum, term_of(part));
    return sum;
  }

  // For the collectives in which a result is not made of every rank's contribution.
  void check_part_of_all(Slice slice, Term term) {
    if (starts_at_root(goal_.collective)) {
      if (term != Terms::contribution(goal_.root))
        throw Fault("{} is not the root's value", result_name(slice));
    } else if (const Rank last = is_exclusive(goal_.collective) ? rank_ - 1 : rank_;
               !terms_.is_prefix(term, last)) {
      throw Fault("{} is not that of ranks 0 to {} in order", result_name(slice), last);
    } else if (goal_.order != nullptr && term != term_of_scan()) {
      throw Fault("{} does not keep the order of combines", result_name(slice));
    }
  }

  void check_results() {
    std::unordered_set<Term> proved;
    Runs on_rank_0;
    for (rank_ = 0; rank_ < ranks_; ++rank_) {
      if (!goal_.has_output(rank_)) continue;
      const Runs result =
          cells(Buffer::Output, has_blocks(goal_.collective) ? Slice{rank_, rank_ + 1} : whole_);
      for (const auto& [slice, cell] : result) {
        if (cell.value == Term::None) throw Fault("{} is never written", result_name(slice));
        if (starts_at_root(goal_.collective) || is_scan(goal_.collective)) {
          check_part_of_all(slice, cell.value);
          continue;
        }
        if (!proved.insert(cell.value).second) continue;
        spend(ranks_);
        if (const auto flaw = terms_.find_flaw(cell.value, goal_.ordered)) {
          throw Fault("{} {}", result_name(slice), *flaw);
        }
        if (goal_.order != nullptr && cell.value != term_of(goal_.order->whole()))
          throw Fault("{} does not keep the order of combines", result_name(slice));
      }
      if (!reaches_all(goal_.collective)) continue;
      if (rank_ == 0) on_rank_0 = result;
      zip_runs(on_rank_0, result, [&](Slice slice, Term first, Term mine) {
        if (mine != first) throw Fault("{} is combined in another order than on rank 0", result_name(slice));
      });
    }
  }

  std::span<const Program> programs_;
  const Matches& matches_;
  const Goal& goal_;
  Rank ranks_;
  Slice whole_;
  Terms terms_;
  std::vector<State> states_;
  std::unordered_map<std::uint64_t, std::vector<Runs>> in_flight_;
  std::vector<Rank> ready_;
  Rank rank_ = 0;  // whose steps are running
  std::size_t work_ = 0;
};

}  // namespace

void replay(std::span<const Program> programs, const Matches& matches, const Goal& goal) {
  SymbolicRun(programs, matches, goal).run();
}

}  // namespace treefold::planner
