#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace treefold::planner {

using Rank = std::int32_t;

enum class Collective : std::uint8_t { Reduce, Allreduce, ReduceScatter, Scan, Exscan, Bcast, Barrier };

// Who gives an input.
enum class Source : std::uint8_t {
  All,
  Root,
  Nobody,  // the ranks reduce one byte of Treefold's own, to hear of each other
};

// Who gets what.
enum class Delivery : std::uint8_t {
  ToRoot,
  ToAll,
  ByBlock,       // rank r gets block r
  UpToOwn,       // rank r gets the inputs of ranks 0 to r, reduced
  UpToPrevious,  // and here of ranks 0 to r - 1
};

struct CollectiveRow {
  Collective collective;
  std::string_view name;
  Source source;
  Delivery delivery;
  int format_version;  // the first of the plan and workload formats that can name it
};

// In the order of Collective.
inline constexpr std::array kCollectives{
    CollectiveRow{Collective::Reduce, "reduce", Source::All, Delivery::ToRoot, 1},
    CollectiveRow{Collective::Allreduce, "allreduce", Source::All, Delivery::ToAll, 1},
    CollectiveRow{Collective::ReduceScatter, "reduce_scatter", Source::All, Delivery::ByBlock, 1},
    CollectiveRow{Collective::Scan, "scan", Source::All, Delivery::UpToOwn, 2},
    CollectiveRow{Collective::Exscan, "exscan", Source::All, Delivery::UpToPrevious, 2},
    CollectiveRow{Collective::Bcast, "bcast", Source::Root, Delivery::ToAll, 2},
    CollectiveRow{Collective::Barrier, "barrier", Source::Nobody, Delivery::ToAll, 2},
};

inline constexpr auto kCollectiveNames = [] {
  std::array<std::string_view, kCollectives.size()> names;
  for (std::size_t i = 0; i < names.size(); ++i) names[i] = kCollectives[i].name;
  return names;
}();

constexpr const CollectiveRow& row_of(Collective collective) {
  return kCollectives[static_cast<std::size_t>(collective)];
}
constexpr std::string_view name_of(Collective collective) { return row_of(collective).name; }
constexpr std::optional<Collective> collective_named(std::string_view name) {
  for (const CollectiveRow& row : kCollectives) {
    if (row.name == name) return row.collective;
  }
  return {};
}

// Whether its call names an operator, and whether it names any buffer.
constexpr bool is_reduction(Collective collective) { return row_of(collective).source == Source::All; }
constexpr bool has_data(Collective collective) { return row_of(collective).source != Source::Nobody; }

constexpr bool starts_at_root(Collective collective) { return row_of(collective).source == Source::Root; }
constexpr bool ends_at_root(Collective collective) { return row_of(collective).delivery == Delivery::ToRoot; }
constexpr bool has_root(Collective collective) {
  return starts_at_root(collective) || ends_at_root(collective);
}
constexpr bool reaches_all(Collective collective) { return row_of(collective).delivery == Delivery::ToAll; }
constexpr bool has_blocks(Collective collective) { return row_of(collective).delivery == Delivery::ByBlock; }
constexpr bool is_exclusive(Collective collective) {
  return row_of(collective).delivery == Delivery::UpToPrevious;
}
constexpr bool is_scan(Collective collective) {
  return row_of(collective).delivery == Delivery::UpToOwn || is_exclusive(collective);
}
// No rank can leave it before all have come.
constexpr bool synchronises(Collective collective) {
  return reaches_all(collective) && !has_root(collective);
}

// Whether the rank has a receive buffer that counts. At the root of a broadcast, that is only read.
constexpr bool gets_result(Collective collective, Rank rank, Rank root) {
  return ends_at_root(collective) ? rank == root : !is_exclusive(collective) || rank > 0;
}
constexpr Rank blocks_of(Collective collective, Rank ranks) { return has_blocks(collective) ? ranks : 1; }

// Whether a plan for one collective serves a call of another: each rank can keep its block of an allreduce.
constexpr bool serves(Collective plan, Collective call) {
  return plan == call || (plan == Collective::Allreduce && has_blocks(call));
}

}  // namespace treefold::planner
