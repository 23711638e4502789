#pragma once

#include <bit>
#include <memory>

#include "runtime/base/count_range.hpp"
#include "runtime/executor/reduction.hpp"
#include "runtime/select/table.hpp"

namespace treefold::runtime {

// The arguments that decide how a call runs, with only the half octave of its count.
struct CallShape {
  [[gnu::always_inline]] static CallShape of(const Call& call, std::size_t count, bool blocking) {
    const auto octave = static_cast<unsigned>(std::bit_width(count / 2));
    const auto scale = 2 * octave + static_cast<unsigned>(2 * count >> octave & 1);
    const unsigned flags = (call.send == MPI_IN_PLACE ? 1 : 0) + (blocking ? 2 : 0) +
                           (call.caller_forwards ? 4 : 0) + (call.has_counts ? 8 : 0);
    const unsigned kind = scale << 8 | static_cast<unsigned>(call.collective) << 4 | flags;
    return {call.type, call.op, std::uint64_t{static_cast<std::uint32_t>(call.root)} << 32 | kind};
  }
  bool operator==(const CallShape&) const = default;

  MPI_Datatype type{};
  MPI_Op op{};
  std::uint64_t rest = 0;
};

// All that was worked out for a call with plain buffers, so that others like it can run at once.
struct Shortcut {
  // `sizes` are in elements of the call's datatype.
  [[nodiscard]] Sizes in_elements(Sizes sizes) const {
    return {sizes.count * operands.op.elements_per_item(), sizes.largest_block};
  }
  [[nodiscard]] bool covers(Sizes sizes) const {
    return counts.holds(in_elements(sizes).count) && blocks.holds(sizes.largest_block);
  }

  CallShape shape;
  CountRange counts;  // for which the selection is the same
  CountRange blocks;
  // The last buffers that passed the checks, if they are short enough to be trusted again.
  mutable const void* send = &gpu_driver_seen;  // at first, no program's buffer
  mutable const void* receive = nullptr;
  Entry* entry = nullptr;  // null: the calls are not timed
  Row* row = nullptr;
  Reduction::Setup setup;  // with no program for stock MPI or an empty call
  Operands operands;       // the handles of a user's operator and type may have been freed and reused since
  std::uint64_t declarations = 0;
  std::shared_ptr<const OperatorCosts> declared_costs;
  std::shared_ptr<const Selection> selection;  // which holds the program
};

// A communicator's kinds of call. The call whose turn it is changes them, and other threads read them under
// `changing`.
class Shortcuts {
 public:
  [[nodiscard, gnu::always_inline]] const Shortcut* find(const CallShape& shape, Sizes sizes) const {
    return places_.empty() ? nullptr : places_[place_of(shape, sizes)].get();
  }
  // In place of the one for these sizes. It keeps none at the first call, which is often a communicator's
  // only one.
  void put(Sizes sizes, Shortcut shortcut);
  void clear();

  MpiSpinLock changing;

 private:
  static constexpr int kMostBits = 12;

  [[nodiscard]] std::size_t first_place_of(const CallShape& shape) const {
    return spread<kMostBits>(shape.rest + bits_of(shape.type) * 0x10001 + (bits_of(shape.op) << 20));
  }
  // Of the one that fits, or else an empty place.
  [[nodiscard, gnu::always_inline]] std::size_t place_of(const CallShape& shape, Sizes sizes) const {
    for (std::size_t place = first_place_of(shape);; ++place) {
      const Shortcut* const found = places_[place &= places_.size() - 1].get();
      if (found == nullptr || (found->shape == shape && found->covers(sizes))) return place;
    }
  }

  std::vector<std::unique_ptr<Shortcut>> places_;  // a power of two, and at most half full
  std::size_t filled_ = 0;
  bool asked_ = false;
};

}  // namespace treefold::runtime
