// Only compiled. Each refused call has a type of its own, and so gets a message of its own.
#include <algorithm>
#include <array>
#include <list>
#include <treefold/treefold.hpp>
#include <vector>

void calls(std::vector<double> vector) {
  using namespace treefold;
#ifdef REFUSED
  allreduce(vector, max);                                 // refused
  allreduce(std::vector{1, 2}, min);                      // refused
  allreduce(std::array{1, 2}, commutative(max));          // refused
  treefold::reduce(std::list{1}, min, 0, MPI_COMM_SELF);  // refused
  scan(std::vector{1L}, max);                             // refused
  exscan(std::array{1.5}, max);                           // refused
  iallreduce(std::vector{1.5F}, max).get();               // refused
  ireduce(std::vector{1U}, max, 0).get();                 // refused
  const Reducer of_vectors(std::vector{1LL}, max);        // refused
#endif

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
