#pragma once

#include <vector>

#include "tests/support/world.hpp"

namespace treefold::test {

inline void add_longs(void* in, void* inout, int* count, MPI_Datatype* /*type*/) {
  for (int i = 0; i < *count; ++i) static_cast<long*>(inout)[i] += static_cast<long*>(in)[i];
}

// A sum whose result is known in closed form.
struct KnownSum {
  explicit KnownSum(std::size_t count, long seed = 0) : input(count), output(count) { reseed(seed); }

  void reseed(long seed) {
    seed_ = seed;
    const long rank = rank_in();
    for (std::size_t i = 0; i < input.size(); ++i) input[i] = seed + static_cast<long>(i) * (rank + 1);
  }

  [[nodiscard]] std::size_t wrong() const {
    const long ranks = size_of();
    std::size_t wrong = 0;
    for (std::size_t i = 0; i < output.size(); ++i) {
      if (output[i] != seed_ * ranks + static_cast<long>(i) * ranks * (ranks + 1) / 2) ++wrong;
    }
    return wrong;
  }

  [[nodiscard]] int count() const { return static_cast<int>(input.size()); }

  std::vector<long> input;
  std::vector<long> output;

 private:
  long seed_ = 0;
};

}  // namespace treefold::test
