#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace treefold::planner {

using Rank = std::int32_t;

enum class Collective : std::uint8_t { Reduce, Allreduce, ReduceScatter };

// Who gets what of the reduced vector. Every rank gives an input.
enum class Delivery : std::uint8_t {
  ToRoot,
  ToAll,
  ByBlock,  // rank r gets block r
};

struct CollectiveRow {
  Collective collective;
  std::string_view name;
  Delivery delivery;
};

// In the order of Collective.
inline constexpr std::array kCollectives{
    CollectiveRow{Collective::Reduce, "reduce", Delivery::ToRoot},
    CollectiveRow{Collective::Allreduce, "allreduce", Delivery::ToAll},
    CollectiveRow{Collective::ReduceScatter, "reduce_scatter", Delivery::ByBlock},
};

constexpr const CollectiveRow& row_of(Collective collective) {
  return kCollectives[static_cast<std::size_t>(collective)];
}
constexpr std::string_view name_of(Collective collective) { return row_of(collective).name; }
constexpr bool has_root(Collective collective) { return row_of(collective).delivery == Delivery::ToRoot; }
constexpr bool reaches_all(Collective collective) { return row_of(collective).delivery == Delivery::ToAll; }
constexpr bool has_blocks(Collective collective) { return row_of(collective).delivery == Delivery::ByBlock; }

constexpr bool gets_result(Collective collective, Rank rank, Rank root) {
  return !has_root(collective) || rank == root;
}
constexpr Rank blocks_of(Collective collective, Rank ranks) { return has_blocks(collective) ? ranks : 1; }

// Whether a plan for one collective serves a call of another: each rank can keep its block of an allreduce.
constexpr bool serves(Collective plan, Collective call) {
  return plan == call || (reaches_all(plan) && has_blocks(call));
}

}  // namespace treefold::planner
