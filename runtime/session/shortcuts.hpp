#pragma once

#include <array>

#include "runtime/executor/resolved.hpp"
#include "runtime/session/plan_cache.hpp"

namespace treefold::runtime {

// The arguments that decide how a call runs.
struct CallShape {
  MPI_Count count = -1;
  MPI_Datatype type{};
  MPI_Op op{};
  Rank root = 0;
  Collective collective = Collective::Reduce;
  bool in_place = false;
  bool operator==(const CallShape&) const = default;
};

struct Shortcut {
  CallShape shape;
  const void* send = nullptr;  // the last buffers that passed the checks
  const void* receive = nullptr;
  std::shared_ptr<const Choice> choice;  // null: the entry is empty
  ResolvedProgram resolved;
  Bytes workspace_bytes = 0;
  bool host_buffers = false;  // as the user has promised
  // The handles of a user's operator and type may have been freed and reused since.
  Operator op;
  std::uint64_t declarations = 0;
};

// A communicator's recent calls, so that a repeated one goes straight to its program.
class Shortcuts {
 public:
  [[nodiscard]] Shortcut* find(const CallShape& shape) {
    auto& [newer, older] = buckets_[bucket_of(shape)];
    Shortcut& entry = newer.shape == shape ? newer : older;
    return entry.shape == shape && entry.choice ? &entry : nullptr;
  }

  // The entry to fill in for a shape.
  Shortcut& place_for(const CallShape& shape) {
    auto& [newer, older] = buckets_[bucket_of(shape)];
    if (newer.shape != shape) std::swap(newer, older);
    newer.shape = shape;
    return newer;
  }

  void clear() { buckets_ = {}; }

 private:
  static constexpr int kBucketBits = 4;

  // Consecutive roots take consecutive buckets.
  static std::size_t bucket_of(const CallShape& shape) {
    const std::size_t mixed = shape.count + bits_of(shape.type) * 3 + bits_of(shape.op) * 5 +
                              (static_cast<std::size_t>(shape.collective) << 40) +
                              (std::size_t{shape.in_place} << 44);
    return (spread<kBucketBits>(mixed) + shape.root) % (1 << kBucketBits);
  }

  std::array<std::pair<Shortcut, Shortcut>, 1 << kBucketBits> buckets_;
};

}  // namespace treefold::runtime
