#pragma once

#include <memory>
#include <string>

#include "planner/costs/profile.hpp"
#include "runtime/platform/mpi.hpp"

// What this process has been told about its user operators.
namespace treefold::runtime {

// A user operator's cost on each rank of some communicator.
struct OperatorCosts {
  std::uint64_t serial = 0;  // tells these costs from all others in this process
  std::vector<planner::OperatorCost> by_rank;
};

OperatorCosts make_costs(std::vector<planner::OperatorCost> by_rank);

// Collective. False on every rank if any gave a negative or non-finite cost.
bool declare_cost(MPI_Op op, planner::OperatorCost cost, MPI_Comm comm);

// The newest declaration that every member took part in, so that all of them find the same one; or null.
std::shared_ptr<const OperatorCosts> declared_costs(MPI_Op op, const ProcessGroup& members);

// Changes whenever declared_costs() might; 0 until the first declaration.
std::uint64_t declarations_version();

// An operator of Treefold's own, on one datatype. Both handles last until MPI_Finalize, and it combines
// without MPI.
class DirectOperator {
 public:
  virtual void combine(const std::byte* left, const std::byte* right, std::byte* out,
                       std::size_t count) const = 0;

 protected:
  ~DirectOperator() = default;
};

void register_direct(MPI_Op op, const DirectOperator& direct);
const DirectOperator* direct_form_of(MPI_Op op);  // null if it has none

void remember_function(MPI_Op op, const void* function);

// The operator's function as "module+0xoffset", which a later run of the program gives too. Empty if the
// drop-in did not see the operator created.
std::string operator_id(MPI_Op op);

// "MPI_SUM" and so on; empty for a user's operator.
std::string_view predefined_name(MPI_Op op);

void forget_operator(MPI_Op op);

}  // namespace treefold::runtime
