#pragma once

#include "runtime/mpi/call.hpp"
#include "runtime/operators/operator.hpp"
#include "runtime/transport/gpu_drivers.hpp"

namespace treefold::runtime {

struct Sizes {
  // In elements of the call's datatype. Counts that are not valid give more than any call has.
  [[gnu::always_inline]] static Sizes of(const Call& call, Rank ranks) {
    const auto count = static_cast<std::size_t>(call.count);
    if (!has_blocks(call.collective)) return {count};
    if (!call.has_counts) return {count * ranks, count};
    if (call.counts == nullptr && call.large_counts == nullptr) return {SIZE_MAX};
    Sizes sizes;
    for (Rank owner = 0; owner < ranks; ++owner) {
      sizes.count += call.block(owner);
      sizes.largest_block = std::max<std::size_t>(sizes.largest_block, call.block(owner));
    }
    return sizes;
  }

  std::size_t count = 0;          // of the whole input
  std::size_t largest_block = 0;  // of a reduce-scatter
};

// What a call's arguments amount to on this rank.
struct Operands {
  [[nodiscard]] Bytes bytes() const { return sizes.count * op.element(); }
  // The elements that one run of a plan takes.
  [[nodiscard]] std::size_t batch() const { return std::min(sizes.count, longest_batch); }

  Operator op;
  Sizes sizes;  // in the operator's elements
  std::size_t longest_batch = SIZE_MAX;
  bool in_place = false;
  bool staged = false;                      // the program works in place on a packed copy
  const GpuDriver* input_device = nullptr;  // null: the buffer is in host memory
  const GpuDriver* output_device = nullptr;
};

// Nothing for a pair that only stock MPI can take, or reject. Errors on `comm` must return.
inline std::optional<Operator> operator_of(const Call& call, MPI_Comm comm) {
  if (is_reduction(call.collective)) return Operator::of(call.op, call.type, comm);
  return Operator::on_bytes_of(has_data(call.collective) ? std::optional(call.type) : std::nullopt, comm);
}

}  // namespace treefold::runtime
