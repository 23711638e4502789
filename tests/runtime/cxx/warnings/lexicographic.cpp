// Only compiled. Exactly the lines that are marked must get a warning.
#include <algorithm>
#include <array>
#include <list>
#include <treefold/treefold.hpp>
#include <vector>

void calls(std::vector<double> vector, const std::array<int, 2>& array, const std::list<int>& list) {
  using namespace treefold;
  allreduce(vector, max);                         // warns
  allreduce(std::vector<double>{1, 2}, min);      // warns
  allreduce(array, commutative(max));             // warns
  treefold::reduce(list, min, 0, MPI_COMM_SELF);  // warns
  scan(vector, max);                              // warns
  exscan(array, max);                             // warns
  iallreduce(vector, max).get();                  // warns
  ireduce(vector, max, 0).get();                  // warns
  const Reducer of_vectors(vector, max);          // warns

  allreduce(vector, vector, max);
  treefold::reduce(vector, vector, min, 0);
  iallreduce(vector, vector, max).wait();
  allreduce(vector, std::ranges::max);
  allreduce(1.5, max);
  allreduce(std::pair(1.5, 2), max);
  allreduce(std::string("word"), max);
  const Reducer by_function(vector, std::ranges::min, MPI_COMM_SELF);
  const Reducer of_words(std::string("word"), max);
}
