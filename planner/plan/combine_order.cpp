#include "planner/plan/combine_order.hpp"

#include <bit>
#include <limits>
#include <numeric>

namespace treefold::planner {
namespace {

Hierarchy in_largest_blocks(Rank ranks) {
  const Rank block = ranks & -ranks;
  Hierarchy hierarchy{std::vector<Rank>(ranks),
                      {{.members = std::vector(ranks / block, block)}, {.members = {ranks / block}}}};
  std::iota(hierarchy.order.begin(), hierarchy.order.end(), 0);
  return hierarchy;
}

}  // namespace

CombineOrder::CombineOrder(Rank ranks) : CombineOrder(in_largest_blocks(ranks)) { ignores_placement_ = true; }

// The d-th halving of m members cuts at the multiples of m / 2^d, as radix_levels() does.
CombineOrder::CombineOrder(const Hierarchy& hierarchy)
    : ranks_(hierarchy.order),
      leaves_(ranks_.size()),
      gaps_(ranks_.size() + 1, std::numeric_limits<std::uint16_t>::max()) {
  constexpr int kHalvingsPerTier = 32;
  for (Rank leaf = 0; leaf < std::ssize(ranks_); ++leaf) leaves_[ranks_[leaf]] = leaf;
  std::vector<Rank> starts(ranks_.size());
  std::iota(starts.begin(), starts.end(), 0);
  int top = 0;
  for (const Tier& tier : hierarchy.tiers) {
    top += kHalvingsPerTier;
    std::size_t first = 0;
    std::size_t group = 0;
    for (const Rank members : tier.members) {
      for (int depth = static_cast<int>(std::bit_width(members - 1U)); depth > 0; --depth) {
        for (std::int64_t cut = 1; cut < std::int64_t{1} << depth; cut += 2) {
          if (const auto member = cut * members >> depth; member > 0)
            gaps_[starts[first + member]] = static_cast<std::uint16_t>(top - depth);
        }
      }
      starts[group++] = starts[first];
      first += members;
    }
  }
}

std::pair<CombineOrder::Subtree, CombineOrder::Subtree> CombineOrder::halves(Subtree subtree) const {
  const auto middle = static_cast<Rank>(
      std::max_element(gaps_.begin() + subtree.first + 1, gaps_.begin() + subtree.end) - gaps_.begin());
  return {{subtree.first, middle}, {middle, subtree.end}};
}

CombineOrder::Cover CombineOrder::cover(std::span<const Rank> ranks) const {
  Cover leaves;
  leaves.reserve(ranks.size());
  for (const Rank rank : ranks) leaves.push_back(leaf(rank));
  return merged(std::move(leaves));
}

CombineOrder::Cover CombineOrder::merged(Cover subtrees) const {
  if (!std::ranges::is_sorted(subtrees, {}, &Subtree::first))
    std::ranges::sort(subtrees, {}, &Subtree::first);
  Cover cover;
  for (Subtree next : subtrees) {
    for (; !cover.empty() && joins(cover.back(), next); cover.pop_back()) next.first = cover.back().first;
    cover.push_back(next);
  }
  return cover;
}

bool CombineOrder::fits(const Hierarchy& hierarchy) const {
  if (hierarchy.order != ranks_) return false;
  for (const Tier& tier : hierarchy.tiers) {
    Rank first = 0;
    for (const Rank size : tier.sizes) {
      const std::uint16_t outer = std::min(gaps_[first], gaps_[first + size]);
      if (std::ranges::any_of(std::span(gaps_).subspan(first + 1, size - 1),
                              [&](std::uint16_t gap) { return gap >= outer; })) {
        return false;
      }
      first += size;
    }
  }
  return true;
}

}  // namespace treefold::planner
