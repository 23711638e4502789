#pragma once

#include <mpi.h>

#include <cstdint>
#include <random>
#include <string>
#include <vector>

// A seeded random MPI program that knows nothing of Treefold, and writes down all that it can see.
namespace treefold::test {

// Ranks that share a seed draw the same numbers.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}
  int below(int bound) { return static_cast<int>(engine_() % bound); }
  bool one_in(int chances) { return below(chances) == 0; }
  std::uint64_t seed() { return engine_(); }

 private:
  std::mt19937_64 engine_;
};

using Transcript = std::vector<std::string>;

// Operators and types that last as long as MPI.
void create_handles();
void free_handles();

// One collective of a random kind and form, with a line on its error class and on all memory in and around
// its buffers.
void random_reduction(MPI_Comm comm, Dice dice, Transcript& transcript);

// A call that MPI rejects without a message, so that a rank can make it alone.
void random_error(MPI_Comm comm, Dice dice, Transcript& transcript);

}  // namespace treefold::test
