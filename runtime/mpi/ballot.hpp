#pragma once

#include <array>
#include <cstdint>

// What the ranks first tell each other on a communicator. A drop-in without its library compiles this too.
namespace treefold::runtime {

// A number and its complement, whose bitwise ORs over the ranks show whether all gave the same.
struct Proposal {
  Proposal() : Proposal(0) {}
  explicit Proposal(std::uint64_t number) : value(number), complement(~number) {}
  [[nodiscard]] bool unanimous() const { return value == ~complement; }

  std::uint64_t value;
  std::uint64_t complement;
};

// It is reduced with MPI_BOR, so each flag says whether it holds on any rank. A word for each rank follows it
// in the same message, and that rank alone puts its tag there.
struct Ballot {
  Proposal process_set;  // its id, or 0
  Proposal settings;     // their hash
  Proposal eager_limits;
  std::uint64_t new_id = 0;   // for a process set, if one is needed
  std::uint8_t networks = 0;  // a bit for each NetworkClass
  bool disabled = false;
  bool enabled = false;
  bool has_stream = false;
  bool lacks_world_copy = false;
  bool lacks_offload = false;
  bool lacks_threads = false;
  bool may_overlap_calls = false;  // it has threads, or may come to use streams
  bool prints_report = false;
  bool drops_report = false;
  std::array<bool, 6> unused{};
};
inline constexpr int kBallotWords = sizeof(Ballot) / sizeof(std::uint32_t);

// In place of a tag, from a drop-in that could not load its library.
inline constexpr std::uint32_t kNotLoaded = ~0U;

// Where the launcher cannot tell a rank that has no Treefold from one that is late, the others can only say
// this and wait.
inline constexpr int kSecondsBeforeHint = 20;
inline constexpr const char* kMissingPreloadHint =
    "if the job hangs, some ranks lack the preload: every program of the job, on every host, needs "
    "libtreefold_pmpi.so in LD_PRELOAD";

// A few ranks give the hint, spread so that one of them is likely to have Treefold.
inline bool gives_hint(int rank, int ranks) {
  return rank < 4 || (rank & (rank - 1)) == 0 || rank == ranks - 1;
}

}  // namespace treefold::runtime
