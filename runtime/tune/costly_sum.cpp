#include "runtime/tune/costly_sum.hpp"

#include "runtime/platform/clock.hpp"

namespace treefold::runtime {
namespace {

Seconds cost_per_element{};

}  // namespace

void set_costly_sum_cost(Seconds per_element) { cost_per_element = per_element; }

void costly_sum(void* in, void* inout, int* count, MPI_Datatype* type) {
  int element = 0;
  PMPI_Type_size(*type, &element);
  const std::size_t doubles = element / sizeof(double) * *count;
  for (std::size_t i = 0; i < doubles; ++i) static_cast<double*>(inout)[i] += static_cast<double*>(in)[i];
  work_for(cost_per_element * *count);
}

TokenType::TokenType(std::size_t doubles) {
  PMPI_Type_contiguous(static_cast<int>(doubles), MPI_DOUBLE, &type_);
  PMPI_Type_commit(&type_);
}

}  // namespace treefold::runtime
