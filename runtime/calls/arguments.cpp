#include "runtime/calls/arguments.hpp"

#include <algorithm>

#include "runtime/calls/validity.hpp"
#include "runtime/operators/kernels.hpp"

namespace treefold::runtime {

std::optional<Arguments> read_arguments(const Call& call, Rank rank, Rank ranks) {
  if (is_malformed(call, rank, ranks) || rejects_aliasing(call, rank)) return {};
  Arguments arguments{.count = static_cast<std::size_t>(call.count)};
  if (has_blocks(call.collective)) {
    arguments.count = 0;
    for (Rank owner = 0; owner < ranks; ++owner) {
      const auto block = static_cast<std::size_t>(call.block(owner));
      arguments.count += block;
      arguments.largest_block = std::max(arguments.largest_block, block);
    }
  }
  if (arguments.count == 0) return arguments;

  const bool writes = call.writes_on(rank);
  arguments.in_place = call.send == MPI_IN_PLACE || (writes && call.send == call.receive);
  // A null buffer is MPI_BOTTOM, which suits only a derived type.
  const bool null = call.send == nullptr || ((writes || arguments.in_place) && call.receive == nullptr);
  if (null && (is_reduction(call.collective) ? is_predefined(call.op) : is_named(call.type))) return {};
  return arguments;
}

std::optional<Operator> operator_of(const Call& call, MPI_Comm comm) {
  if (is_reduction(call.collective)) return Operator::of(call.op, call.type, comm);
  return Operator::on_bytes_of(has_data(call.collective) ? std::optional(call.type) : std::nullopt, comm);
}

}  // namespace treefold::runtime
