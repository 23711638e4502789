#include "runtime/executor/execution.hpp"

#include "runtime/executor/vector_medium.hpp"

namespace treefold::runtime {

using planner::Action;

Execution::Execution(const PreparedProgram& prepared, const Operator& op, Links& links,
                     const Vectors& vectors, std::byte* workspace, std::vector<MeasuredStep>* trace)
    : Execution(prepared, op, links, {const_cast<std::byte*>(vectors.input), vectors.map}, vectors.output,
                vectors.count, workspace) {
  const planner::Segmentation whole(std::max(vectors.whole, vectors.count), op.element(), prepared.segment);
  new (&cuts_) Cuts{vectors, whole.run_of(vectors.count), trace};
  const std::size_t segments = cuts_.segmentation.segments();
  interpreter_ = Interpreter(prepared, segments);
  defers_posts_ = segments == 1;
  if (segments > 1 || !prepared.is_whole || trace != nullptr) form_ = Form::Any;
  uses_board_ = uses_board_ && segments == 1 && !vectors.is_batch;
}

[[gnu::flatten]] bool Execution::advance_packed() {
  return interpreter_.advance(Medium<Form::Packed>(*this)) || stall();
}

[[gnu::flatten]] bool Execution::advance_with_gaps() {
  return interpreter_.advance(Medium<Form::WithGaps>(*this)) || stall();
}

[[gnu::flatten]] bool Execution::advance_any() {
  return interpreter_.advance(Medium<Form::Any>(*this)) || stall();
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
  is_all_at_once_ = false;
  const std::span<const Move> passed = interpreter_.done();
  for (const Move& post : passed) {
    if (post.action == Action::Post && links_.shares_memory(post.peer) &&
        post.awaited_at >= std::ssize(passed))
      form_ == Form::Any ? Medium<Form::Any>::start_receive(Medium<Form::Any>(*this), post, 0)
                         : Medium<Form::WithGaps>::start_receive(Medium<Form::WithGaps>(*this), post, 0);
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
