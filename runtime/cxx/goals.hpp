#pragma once

#include "runtime/mpi/call.hpp"
#include "treefold/detail/engine.hpp"

namespace treefold::detail {

// Without buffers, count, type or operator.
inline runtime::Call call_for(const Goal& goal) {
  using enum runtime::Collective;
  constexpr std::array kByKind{Allreduce, ReduceScatter, Scan, Exscan, Bcast};
  const bool to_root = goal.root && goal.kind == Goal::Kind::Reduce;
  return {.collective = to_root ? Reduce : kByKind.at(static_cast<std::size_t>(goal.kind)),
          .count = 1,
          .type = MPI_DATATYPE_NULL,
          .op = MPI_OP_NULL,
          .root = goal.root.value_or(0),
          .comm = goal.comm};
}

}  // namespace treefold::detail
