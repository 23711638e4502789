#pragma once

#include <optional>
#include <span>
#include <string>

#include "planner/plan/plan.hpp"
#include "planner/plan/program.hpp"

// Proves that each contribution that belongs in a result is in every slice of it exactly once, in rank order
// if that is claimed, and combined alike on all ranks; that no rank waits for ever, even if sends are
// synchronous; and that no buffer is touched in flight. The proof holds for any element count and number of
// segments.
namespace treefold::planner {

constexpr Rank kMaxRanks = Rank{1} << 24;
constexpr std::int32_t kMaxWindow = 64;
constexpr std::size_t kMaxMessages = std::size_t{1} << 22;  // of one segment

// What a set of Programs must achieve.
struct Goal {
  Collective collective = Collective::Allreduce;
  Rank root = 0;
  bool ordered = false;
  bool in_place = false;
  const CombineOrder* order = nullptr;

  [[nodiscard]] bool has_output(Rank rank) const { return gets_result(collective, rank, root); }
};

// The first fault of a plan, or nothing if it is proved right, in place and not. Accepts any Plan value.
// A reduce is proved for every root up to 16 ranks, and beyond that for its own and one other.
// Beyond 512 ranks, only the shape of a Levels plan is checked.
std::optional<std::string> find_fault(const Plan& plan);

// About how many messages a segment of a right plan takes.
std::size_t messages_in(const Plan& plan);

// A plan without all that its proof does not depend on, so that one proof serves many.
Plan stand_in_for_proof(Plan plan);

// The messages that find_fault() replays of such a plan, for each root. Accepts any Plan value.
std::size_t messages_to_prove(const Plan& plan);

// As find_fault(plan), for any steps, by rank.
std::optional<std::string> find_fault(std::span<const Program> programs, const Goal& goal);

}  // namespace treefold::planner
