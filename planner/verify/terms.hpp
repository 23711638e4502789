#pragma once

#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "planner/base/types.hpp"

namespace treefold::planner {

// An expression over the ranks' contributions. Equal expressions, and so equal bits, have equal Terms.
enum class Term : std::int32_t { None = -1 };

class Terms {
 public:
  explicit Terms(Rank ranks) : ranks_(ranks), seen_(ranks, Term::None) {}

  static Term contribution(Rank rank) { return static_cast<Term>(rank); }
  Term combine(Term left, Term right);

  // Why this is not the whole reduction, as in "lacks the contribution of rank 3". Linear in the ranks.
  // Ask once for each term.
  std::optional<std::string> find_flaw(Term term, bool ordered);

  // Whether it is the contributions of ranks 0 to `last`, in that order.
  [[nodiscard]] bool is_prefix(Term term, Rank last) const { return run_of(term) == Run{0, last + 1}; }

 private:
  using Run =
      std::pair<Rank, Rank>;  // of ranks in order, the second being past its end; empty for any other term

  [[nodiscard]] Run run_of(Term term) const {
    const auto index = static_cast<Rank>(term);
    return index < ranks_ ? Run{index, index + 1} : runs_[index - ranks_];
  }

  Rank ranks_;
  std::vector<std::pair<Term, Term>> operands_;  // of term ranks_ + i
  std::vector<Run> runs_;                        // likewise
  std::unordered_map<std::uint64_t, Term> known_;
  std::vector<Term> seen_;  // by rank: the last term in which find_flaw met it
};

}  // namespace treefold::planner
