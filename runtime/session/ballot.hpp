#pragma once

#include <cstdint>

namespace treefold::runtime {

// A number and its negation, whose maxima over the ranks show whether all gave the same.
struct Proposal {
  explicit Proposal(std::int64_t number = 0) : value(number), negated(-number) {}
  [[nodiscard]] bool unanimous() const { return value == -negated; }

  std::int64_t value;
  std::int64_t negated;
};

// What the ranks tell each other at a communicator's first reduction. Each field is the maximum over them.
struct Ballot {
  Proposal process_set{0};
  Proposal tag{0};
  Proposal settings{0};     // their hash
  std::int64_t new_id = 0;  // for a process set, if one is needed
  std::int64_t disabled = 0;
  std::int64_t enabled = 0;
  std::int64_t not_loaded = 0;  // from a drop-in without its library; highest from the lowest rank
  std::int64_t has_stream = 0;
  std::int64_t lacks_world_copy = 0;
  std::int64_t reports = 0;
  std::int64_t unordered = 0;  // a rank's blocking calls may overlap, or it may come to use streams
  std::int64_t lacks_threads = 0;
  std::int64_t ranks_on_host = 0;
};
inline constexpr int kBallotFields = sizeof(Ballot) / sizeof(std::int64_t);

// So few ranks gather their ballots in one round, each followed by the rank's whereabouts. More reduce them.
inline constexpr int kMostRanksForOneRound = 32;
inline constexpr int kGatheredBallotBytes = sizeof(Ballot) + 448;

// Nothing tells a rank that has no Treefold from one that is late, so the others can only say this and wait.
inline constexpr int kSecondsBeforeHint = 20;
inline constexpr const char* kMissingPreloadHint =
    "if the job hangs, some ranks lack the preload: every program of the job, on every host, needs "
    "libtreefold_pmpi.so in LD_PRELOAD";

// A few ranks give the hint, spread so that one of them is likely to have Treefold.
inline bool gives_hint(int rank, int ranks) {
  return rank < 4 || (rank & (rank - 1)) == 0 || rank == ranks - 1;
}

}  // namespace treefold::runtime
