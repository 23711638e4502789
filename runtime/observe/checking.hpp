#pragma once

#include "runtime/mpi/call.hpp"
#include "runtime/mpi/service.hpp"
#include "runtime/operators/operator.hpp"

// TREEFOLD_CHECK.
namespace treefold::runtime {

// Each aspect of one rank's call, in words.
using Signature = std::array<std::array<char, 56>, 5>;
Signature signature_of(const Call& call, const Operator& op, Rank ranks);

// Collective. If the ranks made different calls, rank 0 says who passed what, and all get the error class.
Async<int> compare_across_ranks(Signature mine, const Service& service, const ProcessGroup& group);

}  // namespace treefold::runtime
