#pragma once

#include <map>
#include <vector>

#include "bench/ways/caller.hpp"
#include "bench/ways/elements.hpp"
#include "planner/base/types.hpp"

namespace treefold::ways {

inline constexpr planner::Bytes kLargestSize = planner::Bytes{256} << 20;

// What one call is to do.
struct Order {
  Routine routine = Routine::Allreduce;
  const Element* element = nullptr;
  Operator op = Operator::Sum;
  int elements = 1;  // in a rank's input
  int root = 0;
  MPI_Comm comm{};  // every communicator has the same ranks in the same order
  int buffers = 0;  // calls share buffers if they have the same number here and the same element
  bool in_place = false;
  bool as_one_vector = false;  // the count is 1, and the type covers every other double
};

// The calls that a benchmark repeats, with their buffers and their right results.
class Lap {
 public:
  Lap(std::vector<Order> orders, Form form);
  Lap(const Lap&) = delete;
  Lap& operator=(const Lap&) = delete;
  ~Lap();

  [[nodiscard]] std::span<const Step> steps() const { return steps_; }
  [[nodiscard]] int size() const { return static_cast<int>(steps_.size()); }
  [[nodiscard]] Form form() const { return form_; }

  // Runs the lap, and compares each of this rank's results with a serial fold.
  bool is_right_with(Caller& caller);

 private:
  struct Buffers {
    std::vector<std::byte> send;
    std::vector<std::byte> receive;
  };

  [[nodiscard]] std::vector<int> blocks_of(const Order& order) const;
  Buffers& buffers_of(const Order& order) { return buffers_[{order.element, order.buffers}]; }
  Step step_for(const Order& order, const std::vector<int>& blocks);
  void reset_result(int index);
  bool has_right_result(int index);

  std::vector<Order> orders_;
  Form form_;
  int rank_ = 0;
  int ranks_ = 0;
  std::vector<std::vector<int>> blocks_;  // for each order: a reduce-scatter's counts, or the one count
  std::map<std::pair<const Element*, int>, Buffers> buffers_;
  std::vector<MPI_Datatype> vectors_;
  std::vector<Step> steps_;
};

}  // namespace treefold::ways
