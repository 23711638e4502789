#pragma once

#include <mpi.h>

#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {

// A user function for MPI_Op_create. It adds elements that are runs of doubles, and spends the time set
// below on each element. MPI passes a function no state, so the cost is one for the whole process.
void costly_sum(void* in, void* inout, int* count, MPI_Datatype* type);
void set_costly_sum_cost(Seconds per_element);

// A committed type of so many doubles, which no algorithm can split.
class TokenType {
 public:
  explicit TokenType(std::size_t doubles);
  TokenType(const TokenType&) = delete;
  TokenType& operator=(const TokenType&) = delete;
  ~TokenType() { PMPI_Type_free(&type_); }
  [[nodiscard]] MPI_Datatype get() const { return type_; }

 private:
  MPI_Datatype type_ = MPI_DATATYPE_NULL;
};

}  // namespace treefold::runtime
