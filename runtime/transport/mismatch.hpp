#pragma once

#include <cstdint>
#include <optional>
#include <stdexcept>

#include "planner/base/types.hpp"

namespace treefold::runtime {

// Which call a message belongs to. In shared memory every piece carries it.
struct CallStamp {
  static constexpr unsigned kKinds = 8;
  static constexpr unsigned kIds = 128;

  [[nodiscard]] CallStamp next(planner::Collective collective, std::uint64_t its_bytes) const {
    return {its_bytes,
            static_cast<std::uint8_t>(((id | (kKinds - 1)) + 1 + static_cast<unsigned>(collective)) % kIds)};
  }
  [[nodiscard]] CallStamp previous() const { return {0, static_cast<std::uint8_t>((id - kKinds) % kIds)}; }
  [[nodiscard]] planner::Collective collective() const {
    return static_cast<planner::Collective>(id % kKinds);
  }

  bool operator==(const CallStamp&) const = default;

  std::uint64_t bytes = 0;  // of the whole input
  std::uint8_t id = 0;      // the low bits of the call's number on its communicator, and then its collective
};
static_assert(planner::kCollectives.size() <= CallStamp::kKinds);

// What has arrived is not what this rank's call expects, so the program's calls differ among its ranks.
class Mismatch : public std::runtime_error {
 public:
  // Of a piece in shared memory, which has not been taken.
  Mismatch(CallStamp own, CallStamp peers);
  // Of a message through MPI. `arrived` is nothing if it was longer than expected.
  Mismatch(CallStamp own, std::size_t expected, std::optional<std::size_t> arrived);

  planner::Bytes own_bytes;
  std::optional<planner::Bytes> peers_bytes;  // if the peer is known to be in the same collective
};

[[noreturn]] void throw_mismatch(CallStamp own, CallStamp peers);

}  // namespace treefold::runtime
