#pragma once

#include <span>

#include "planner/plan/plan.hpp"
#include "planner/plan/program.hpp"

namespace treefold::planner {

// A Tree indexed by rank.
class RootedTree {
 public:
  static constexpr Rank kNoParent = -1;

  RootedTree(const Tree& tree, Rank ranks);

  [[nodiscard]] Rank root() const { return top_down_.front(); }
  [[nodiscard]] Rank parent(Rank rank) const { return parents_[rank]; }
  [[nodiscard]] std::span<const Rank> children(Rank rank) const {
    return {children_.data() + first_child_[rank], children_.data() + first_child_[rank + 1]};
  }
  [[nodiscard]] std::int32_t depth(Rank rank) const { return depths_[rank]; }
  [[nodiscard]] std::int32_t height() const { return depths_[top_down_.back()]; }
  [[nodiscard]] std::span<const Rank> top_down() const { return top_down_; }
  // Itself included.
  [[nodiscard]] std::vector<Rank> ranks_below(Rank top) const;

 private:
  std::vector<Rank> parents_, first_child_, children_, top_down_;
  std::vector<std::int32_t> depths_;
};

// The same combines of the same operands, but `root` does all those that involve its own value.
Tree take_over(const Tree& tree, Rank ranks, Rank root);

class ForestExpander {
 public:
  ForestExpander(const Plan& plan, const Forest& forest, Rank root);
  [[nodiscard]] Program program(const Role& role) const;

 private:
  const Plan& plan_;
  std::vector<RootedTree> up_, down_;
  std::int32_t up_rounds_ = 0;
};

}  // namespace treefold::planner
