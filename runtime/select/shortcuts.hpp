#pragma once

#include <array>
#include <memory>

#include "runtime/select/table.hpp"

namespace treefold::runtime {

// The arguments that decide how a call runs.
struct CallShape {
  static CallShape of(const Call& call, bool blocking) {
    const unsigned flags =
        (call.send == MPI_IN_PLACE ? 1 : 0) + (blocking ? 2 : 0) + (call.caller_forwards ? 4 : 0);
    return {call.has_counts ? -2 : call.count, call.type, call.op, call.root,
            8 * static_cast<unsigned>(call.collective) + flags};
  }

  [[gnu::always_inline]] bool operator==(const CallShape& other) const {
    return count == other.count && type == other.type && op == other.op && root == other.root &&
           kind == other.kind;
  }

  MPI_Count count = -1;
  MPI_Datatype type{};
  MPI_Op op{};
  Rank root = 0;
  unsigned kind = 0;  // the collective, and whether it is in place, blocking and the drop-in's
};

// All that was worked out for a call with plain buffers, so that the next like it can run at once.
struct Shortcut {
  CallShape shape;
  const void* send = nullptr;  // the last buffers that passed the checks
  const void* receive = nullptr;
  std::shared_ptr<const Selection> selection;  // null: the place is empty
  Entry* entry = nullptr;                      // null: the calls are not timed
  ResolvedProgram resolved;
  std::size_t count = 0;  // of the input
  Bytes bytes = 0;
  Bytes workspace_bytes = 0;
  // The handles of a user's operator and type may have been freed and reused since.
  Operator op;
  std::uint64_t declarations = 0;
};

// A communicator's recent calls.
class Shortcuts {
 public:
  [[nodiscard, gnu::always_inline]] Shortcut* find(const CallShape& shape) {
    if (!buckets_) return nullptr;
    auto& [newer, older] = (*buckets_)[bucket_of(shape)];
    if (newer.shape == shape) return newer.selection ? &newer : nullptr;
    return older.shape == shape && older.selection ? &older : nullptr;
  }

  // The place to fill in for a shape. Null at the first call, which is often a communicator's only one.
  Shortcut* place_for(const CallShape& shape) {
    if (!std::exchange(asked_, true)) return nullptr;
    if (!buckets_) buckets_ = std::make_unique<Buckets>();
    auto& [newer, older] = (*buckets_)[bucket_of(shape)];
    if (newer.shape != shape) std::swap(newer, older);
    newer.shape = shape;
    return &newer;
  }

  void clear() { buckets_.reset(); }

 private:
  static constexpr int kBucketBits = 4;

  // Consecutive roots take consecutive buckets.
  static std::size_t bucket_of(const CallShape& shape) {
    const std::size_t mixed =
        shape.count + bits_of(shape.type) * 3 + bits_of(shape.op) * 5 + (std::size_t{shape.kind} << 40);
    return (spread<kBucketBits>(mixed) + shape.root) % (1 << kBucketBits);
  }

  using Buckets = std::array<std::pair<Shortcut, Shortcut>, 1 << kBucketBits>;
  std::unique_ptr<Buckets> buckets_;
  bool asked_ = false;
};

}  // namespace treefold::runtime
