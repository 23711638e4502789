#include <algorithm>
#include <utility>

#include "planner/verify/checks.hpp"
#include "planner/verify/fault.hpp"

namespace treefold::planner {
namespace {

class StepCheck {
 public:
  StepCheck(const Program& program, Rank rank, Rank ranks, const Goal& goal)
      : program_(program),
        rank_(rank),
        ranks_(ranks),
        goal_(goal),
        open_(program.steps.size()),
        first_lags_(program.scratch.size(), -1) {}

  void run() {
    if (program_.parts < 1 || (by_blocks() && program_.parts != ranks_)) {
      throw Fault("rank {} cuts a segment into {} parts", rank_, program_.parts);
    }
    if (!std::ranges::all_of(program_.scratch,
                             [&](const Scratch& scratch) { return exists(scratch.covers); })) {
      throw Fault("rank {} has scratch memory for a slice that does not exist", rank_);
    }
    for (std::size_t i = 0; i < program_.scratch.size(); ++i) {
      const auto [covers, place] = program_.scratch[i];
      if (place != 0 && (i == 0 || program_.scratch[i - 1] != Scratch{covers, place - 1}))
        throw Fault("rank {} has a broken bundle", rank_);
    }
    for (; index_ < program_.steps.size(); ++index_) check(program_.steps[index_]);
    index_ = std::find(open_.begin(), open_.end(), true) - open_.begin();
    require(index_ == open_.size(), "the transfer is never waited for");
  }

 private:
  void require(bool holds, std::string_view cause) const {
    if (!holds) throw Fault::at(rank_, index_, cause);
  }

  // Blocks may differ in length, so the steps of a reduce-scatter take them one at a time.
  [[nodiscard]] bool by_blocks() const { return has_blocks(goal_.collective); }

  [[nodiscard]] bool exists(Slice slice) const {
    return 0 <= slice.begin && slice.begin < slice.end && slice.end <= program_.parts &&
           (!by_blocks() || slice.end == slice.begin + 1);
  }

  void check(const Step& step) {
    require(exists(step.slice), "its slice does not exist");
    require(step.lag >= (index_ == 0 ? 0 : program_.steps[index_ - 1].lag), "its lag falls");
    require(step.width == 1 || is_bundle(step), "it is wider than its buffer");
    check_sharing(step);
    switch (step.action) {
      case Action::Send: start(step); return use(step.left, step);
      case Action::Post: start(step); return write(step.target, step);
      case Action::Finish: return use(complete(step, Action::Send).left, step);
      case Action::Receive: return use(complete(step, Action::Post).target, step);
      case Action::Fold: {
        const Buffer landing = complete(step, Action::Post).target;
        require((step.left == landing) != (step.right == landing), "one operand must be the message");
        [[fallthrough]];
      }
      case Action::Combine: use(step.right, step); [[fallthrough]];
      case Action::Copy: use(step.left, step); return write(step.target, step);
    }
    require(false, "its action is unknown");
  }

  // Only Posts and Finishes may lie between steps that share bytes in the transport.
  void check_sharing(const Step& step) {
    if (step.action == Action::Post || step.action == Action::Finish) return;
    const Step last = std::exchange(last_, step);
    const bool sends = step.action == Action::Send;
    const bool awaited = last.action == Action::Fold && last.hands_over_to >= 0;
    require(awaited == (sends && step.hands_over_to >= 0) &&
                (!awaited || (step.peer == last.hands_over_to && step.left == last.target &&
                              step.slice == last.slice && step.audience == Audience::One)),
            "it does not hand over the result of the Fold before it");
    require(step.audience != Audience::Further ||
                (sends && last.action == Action::Send && last.audience != Audience::One &&
                 last.left == step.left && last.slice == step.slice && last.width == step.width &&
                 last.lag == step.lag),
            "it does not repeat the Send before it");
  }

  [[nodiscard]] bool is_bundle(const Step& step) const {
    const bool sends = step.action == Action::Send || step.action == Action::Finish;
    const Buffer first = sends ? step.left : step.target;
    const std::size_t last = scratch_index(first) + step.width - 1;
    return (sends || step.action == Action::Post || step.action == Action::Receive) && step.width > 1 &&
           is_scratch(first) && last < program_.scratch.size() &&
           program_.scratch[last] == Scratch{step.slice, step.width - 1};
  }

  void start(const Step& step) {
    require(step.peer >= 0 && step.peer < ranks_ && step.peer != rank_, "its peer is not another rank");
    open_[index_] = true;
  }

  const Step& complete(const Step& step, Action starter) {
    const auto started = static_cast<std::size_t>(step.started);
    require(started < index_ && open_[started], "it waits for a transfer that is not in flight");
    const Step& start = program_.steps[started];
    require(start.action == starter && start.peer == step.peer && start.slice == step.slice &&
                start.width == step.width,
            "it differs from the transfer that it waits for");
    open_[started] = false;
    return start;
  }

  void write(Buffer buffer, const Step& step) {
    require(buffer != Buffer::Input, "it writes to the send buffer");
    require(buffer != Buffer::Output || !starts_at_root(goal_.collective) || rank_ != goal_.root,
            "it writes to the buffer that the root broadcasts");
    use(buffer, step);
  }

  void use(Buffer buffer, const Step& step) {
    if (buffer == Buffer::Input) {
      require(!starts_at_root(goal_.collective), "a broadcast has no send buffer");
      require(!goal_.in_place || !goal_.has_output(rank_), "it names the send buffer of a call in place");
    } else if (buffer == Buffer::Output) {
      require(goal_.has_output(rank_), is_scan(goal_.collective) ? "rank 0 has no receive buffer"
                                                                 : "only the root has a receive buffer");
      require(!by_blocks() || goal_.in_place || step.slice.begin == rank_,
              "the receive buffer holds only this rank's block");
    } else {
      use_scratch(buffer, step);
    }
  }

  void use_scratch(Buffer buffer, const Step& step) {
    require(is_scratch(buffer) && scratch_index(buffer) < program_.scratch.size(),
            "its buffer does not exist");
    const auto [covers, place] = program_.scratch[scratch_index(buffer)];
    require(covers.begin <= step.slice.begin && step.slice.end <= covers.end, "it overruns a scratch buffer");
    std::int32_t& first_lag = first_lags_[scratch_index(buffer) - place];
    if (first_lag < 0) first_lag = step.lag;
    require(step.lag - first_lag < program_.scratch_copies, "a later segment has reused its scratch buffer");
  }

  const Program& program_;
  Rank rank_;
  Rank ranks_;
  const Goal& goal_;
  std::size_t index_ = 0;
  Step last_;
  std::vector<bool> open_;                // by step: it started a transfer that is still in flight
  std::vector<std::int32_t> first_lags_;  // by scratch buffer
};

}  // namespace

void check_steps(const Program& program, Rank rank, Rank ranks, const Goal& goal) {
  StepCheck(program, rank, ranks, goal).run();
}

}  // namespace treefold::planner
