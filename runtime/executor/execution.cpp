#include "runtime/executor/execution.hpp"

#include "runtime/executor/vector_medium.hpp"

namespace treefold::runtime {

using planner::Action;

Execution::Execution(const PreparedProgram& prepared, const Operator& op, Links& links,
                     const Vectors& vectors, std::byte* workspace, std::vector<MeasuredStep>* trace)
    : Execution(prepared, op, links, vectors.input, vectors.output, vectors.count, workspace) {
  const planner::Segmentation whole(std::max(vectors.whole, vectors.count), op.element(), prepared.segment);
  new (&cuts_) Cuts{vectors, whole.run_of(vectors.count), trace};
  const std::size_t segments = cuts_.segmentation.segments();
  interpreter_ = Interpreter(prepared, segments);
  defers_posts_ = segments == 1;
  is_plain_ = segments == 1 && prepared.is_whole && vectors.map == nullptr && trace == nullptr;
  uses_board_ = uses_board_ && segments == 1 && !vectors.is_batch;
}

[[gnu::flatten]] bool Execution::advance_plain() {
  return interpreter_.advance(Medium<true>(*this)) || stall();
}

[[gnu::flatten]] bool Execution::advance_any() {
  return interpreter_.advance(Medium<false>(*this)) || stall();
}

bool Execution::stall() {
  links_.push_sends();
  // The peer may be waiting in its own send to this rank.
  if (interpreter_.current().action == Action::Finish) unblock_peers();
  return false;
}

// Those that have been passed, and whose messages are still to be taken.
[[gnu::noinline]] void Execution::post_deferred() {
  if (!std::exchange(defers_posts_, false)) return;
  const std::span<const Move> passed = interpreter_.done();
  for (const Move& post : passed) {
    if (post.action == Action::Post && links_.shares_memory(post.peer) &&
        post.awaited_at >= std::ssize(passed))
      is_plain_ ? Medium<true>::start_receive(Medium<true>(*this), post, 0)
                : Medium<false>::start_receive(Medium<false>(*this), post, 0);
  }
}

[[gnu::noinline]] void Execution::unblock_peers() {
  const Move& move = interpreter_.current();
  // A wait for room ends by itself, and landing would copy what the Folds to come can read where it lies.
  if (move.action == Action::Fold && move.hands_over_to >= 0 && !room_) return;
  post_deferred();
  links_.memory().land_all(prepared_.peers);
  if (move.action != Action::Finish) links_.memory().check_board_of(move.peer);
}

}  // namespace treefold::runtime
