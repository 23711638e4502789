#include "runtime/operators/stand_ins.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "runtime/operators/datatypes.hpp"
#include "runtime/operators/kernels.hpp"

namespace treefold::runtime {
namespace {

// Not the two for pairs, whose kernels may write the padding that ends stock MPI's buffers.
constexpr std::size_t kReplacedCount = 10;
std::array<MPI_Op, kReplacedCount> replaced_operators() {
  return {MPI_SUM, MPI_PROD, MPI_MAX, MPI_MIN, MPI_BAND, MPI_BOR, MPI_BXOR, MPI_LAND, MPI_LOR, MPI_LXOR};
}

template <std::size_t kIndex>
void apply_kernel(void* in, void* inout, int* count, MPI_Datatype* type) {
  find_kernel(replaced_operators()[kIndex], *type).kernel(in, inout, inout, *count);
}

template <std::size_t... kIndex>
std::array<MPI_Op, kReplacedCount> create_stand_ins(std::index_sequence<kIndex...> /*indices*/) {
  std::array<MPI_Op, kReplacedCount> stand_ins{};
  (PMPI_Op_create(apply_kernel<kIndex>, 1, &stand_ins[kIndex]), ...);
  return stand_ins;
}

}  // namespace

MPI_Op stand_in_for(MPI_Op op, MPI_Datatype type) {
  const auto replaced = replaced_operators();
  const auto index = static_cast<std::size_t>(std::ranges::find(replaced, op) - replaced.begin());
  if (index == kReplacedCount || find_kernel(op, type).kernel == nullptr) return op;
  static const auto stand_ins = create_stand_ins(std::make_index_sequence<kReplacedCount>());
  return stand_ins[index];
}

MPI_Op op_for_stock_mpi(MPI_Op op, MPI_Datatype type) {
  return half_element(type) ? stand_in_for(op, type) : op;
}

}  // namespace treefold::runtime
