#pragma once

#include "runtime/executor/staging.hpp"
#include "runtime/executor/workspace.hpp"

namespace treefold::runtime {

// A planned call with its memory, which can run any number of times. It refers to all of its arguments.
class Reduction {
 public:
  // What holds for all calls like one, up to some count.
  struct Setup {
    static Setup of(const Call& call, const Operands& operands, std::size_t most,
                    const PreparedProgram& prepared);

    const PreparedProgram* prepared = nullptr;
    Bytes execution_bytes = 0;  // of the workspace
    bool is_staged = false;
    bool is_whole = false;  // the buffers are vectors of one segment, which every step takes whole
  };

  // `sizes` count in place of those of `operands`.
  [[gnu::always_inline]] Reduction(const Call& call, const Operands& operands, Sizes sizes,
                                   const Setup& setup, Links& links)
      : call_(call), operands_(operands), sizes_(sizes), setup_(setup), links_(links) {
    workspace_.reserve(setup.execution_bytes + (setup.is_staged ? prepare_staging() : 0));
  }

  // Its steps are appended to `trace`, if there is one.
  [[gnu::always_inline]] void begin(std::vector<MeasuredStep>* trace = nullptr) {
    links_.memory().begin_call(call_.collective, sizes_.count * operands_.op.element());
    if (!setup_.is_whole || trace != nullptr) return begin_any(trace);
    new (&execution_) Execution(*setup_.prepared, operands_.op, links_, {input(), operands_.op.map()},
                                static_cast<std::byte*>(call_.receive), sizes_.count, workspace_.data());
  }

  // After begin(). True when the result is in place.
  [[gnu::always_inline]] bool advance(Waiting waiting) {
    do {
      if (!execution_.advance(waiting)) return false;
    } while (setup_.is_staged && begin_next_batch());
    links_.memory().end_call();
    return true;
  }
  void unblock_peers() { execution_.unblock_peers(); }
  [[nodiscard]] Rank awaited() const { return execution_.awaited(); }

 private:
  [[nodiscard]] std::byte* input() const {
    return static_cast<std::byte*>(operands_.in_place ? call_.receive : const_cast<void*>(call_.send));
  }
  // Returns the bytes that it needs.
  Bytes prepare_staging();
  void begin_any(std::vector<MeasuredStep>* trace);
  bool begin_next_batch();

  const Call& call_;
  const Operands& operands_;
  Sizes sizes_;
  const Setup& setup_;
  Links& links_;
  // With std::optional, GCC would clear them first.
  union {
    Execution execution_;
  };
  union {
    Staging staging_;
  };
  std::vector<MeasuredStep>* trace_;
  Workspace workspace_;
};
static_assert(std::is_trivially_destructible_v<Execution> && std::is_trivially_destructible_v<Staging>);

}  // namespace treefold::runtime
