#pragma once

#include <functional>

#include "planner/costs/hierarchy.hpp"
#include "planner/plan/problem.hpp"
#include "planner/predict/predict.hpp"

namespace treefold::planner {

namespace family {
constexpr std::string_view kBinomial = "binomial";
constexpr std::string_view kTree = "tree";
constexpr std::string_view kForest = "forest";
constexpr std::string_view kExchange = "exchange";
constexpr std::string_view kScatter = "scatter";
constexpr std::string_view kPairwise = "pairwise";
}  // namespace family

// The scratch memory that a plan may need on one rank, unless a few elements alone take more.
constexpr Bytes kScratchBytes = Bytes{3} << 20;

// What plans are made from: a reduce or allreduce on two ranks or more.
struct Search {
  Search(const Machine& machine, const Problem& problem);

  [[nodiscard]] bool reduces() const { return problem.collective == Collective::Reduce; }
  [[nodiscard]] bool ordered() const { return !problem.op.commutative; }
  [[nodiscard]] bool cost_unknown() const {
    return !problem.op.predefined && problem.op.cost_by_rank.empty();
  }
  // Whether the links are known, and the size matters enough beside the latency for a pipeline to pay.
  [[nodiscard]] bool may_pipeline() const;
  // The ways to see these ranks that are worth planning for.
  [[nodiscard]] std::vector<Hierarchy> hierarchies_of(const std::vector<Rank>& order) const;
  [[nodiscard]] Seconds combine(Rank rank, double bytes) const;

  // The fewest segments that keep a rank's scratch memory in bounds, if it holds `buffers` segments.
  [[nodiscard]] std::size_t fewest_segments(double buffers) const;
  [[nodiscard]] Plan plan(std::string_view family, std::size_t segments, std::int32_t window) const;

  const Machine& machine;
  const Problem& problem;
  double bytes;
  std::vector<Hierarchy> hierarchies;  // in rank order for a non-commutative operator, else by locality
  std::vector<Seconds> slowness;       // by rank: its time to take in the message, in steps that ignore noise
  std::vector<bool> slow;
};

// A candidate, timed in closed form and not yet built. It may refer to its Search.
struct Candidate {
  std::string_view family;
  Seconds estimate{};
  double messages = 0;         // in all, which is what a replay costs
  bool like_binomial = false;  // it is no slower than a binomial tree, whatever the operator costs
  std::function<Plan()> build;
  // What it must win by, if parts of its pipeline run ahead and hinder the rest. The replay underrates that.
  double handicap = 1;
};

// What a binomial tree takes beyond its ceil(log2 n) combines, when those are so slow as to hide all they
// can.
Seconds binomial_overhead(const Search& search);

// Small messages cost real networks more than the model knows, so more segments must gain at least this much.
constexpr double kWorthMoreSegments = 0.985;
constexpr std::size_t kMostSegments = 64;

void propose_trees(const Search& search, std::vector<Candidate>& candidates);
void propose_forests(const Search& search, std::vector<Candidate>& candidates);
void propose_levels(const Search& search, std::vector<Candidate>& candidates);

}  // namespace treefold::planner
