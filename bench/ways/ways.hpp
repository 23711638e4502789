#pragma once

#include <span>
#include <vector>

#include "bench/ways/lap.hpp"

namespace treefold::ways {

// What the calls are made with.
class Materials {
 public:
  // Collective. Sums are of the element with the name `real`.
  Materials(MPI_Comm comm, std::string_view real);
  Materials(const Materials&) = delete;
  Materials& operator=(const Materials&) = delete;
  ~Materials();

  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] int ranks() const { return ranks_; }
  [[nodiscard]] const Elements& elements() const { return elements_; }
  [[nodiscard]] const Element* real() const { return real_; }
  // Collective, since each is made at its first use.
  MPI_Comm duplicate(int index);
  MPI_Comm split(int index);

 private:
  MPI_Comm comm_;
  int ranks_ = 0;
  Elements elements_;
  const Element* real_;
  std::vector<MPI_Comm> duplicates_;
  std::vector<MPI_Comm> splits_;
};

// A way of calling: how the calls differ from one sum of doubles, made again and again.
struct Way {
  std::string_view name;
  bool (*suits)(planner::Collective);
  int period;  // in calls
  void (*vary)(Order& order, int call, Materials& materials);
  bool varies_count = false;
};

std::span<const Way> all_ways();

// Collective.
std::vector<Order> orders_for(const Way& way, Routine routine, Form form, planner::Bytes size,
                              Materials& materials);

}  // namespace treefold::ways
