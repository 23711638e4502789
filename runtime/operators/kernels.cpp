#include "runtime/operators/kernels.hpp"

#include "runtime/operators/datatypes.hpp"

namespace treefold::runtime {
namespace {

struct KnownOperator {
  PredefinedOp operation;
  OperatorGroup group;
};

std::optional<KnownOperator> describe_operator(MPI_Op op) {
  if (op == MPI_SUM) return {{PredefinedOp::Sum, kArithmetic}};
  if (op == MPI_MAX) return {{PredefinedOp::Max, kArithmetic}};
  if (op == MPI_MIN) return {{PredefinedOp::Min, kArithmetic}};
  if (op == MPI_PROD) return {{PredefinedOp::Product, kArithmetic}};
  if (op == MPI_MAXLOC) return {{PredefinedOp::MaxLoc, kArithmetic}};
  if (op == MPI_MINLOC) return {{PredefinedOp::MinLoc, kArithmetic}};
  if (op == MPI_LAND) return {{PredefinedOp::LogicalAnd, kLogical}};
  if (op == MPI_LOR) return {{PredefinedOp::LogicalOr, kLogical}};
  if (op == MPI_LXOR) return {{PredefinedOp::LogicalXor, kLogical}};
  if (op == MPI_BAND) return {{PredefinedOp::BitAnd, kBitwise}};
  if (op == MPI_BOR) return {{PredefinedOp::BitOr, kBitwise}};
  if (op == MPI_BXOR) return {{PredefinedOp::BitXor, kBitwise}};
  return std::nullopt;
}

}  // namespace

KernelChoice find_kernel(MPI_Op op, MPI_Datatype type) {
  const auto known_op = describe_operator(op);
  if (!known_op) return {};
  const auto known_type = describe_type(type);
  if (!known_type || (known_type->groups & known_op->group) == 0) return {};
  Kernel kernel = vector_kernel(known_op->operation, known_type->element);
  if (kernel == nullptr) kernel = scalar_kernel(known_op->operation, known_type->element);
  if (kernel == nullptr) return {};
  // MPI_SHORT_INT's gap lies between its fields; the other pairs have theirs at the end.
  const bool gap_at_end = known_type->element != Element::ShortInt;
  const bool rounds = known_type->element > Element::Uint64 && (known_op->operation == PredefinedOp::Sum ||
                                                                known_op->operation == PredefinedOp::Product);
  return {kernel, known_type->extent, gap_at_end ? std::size_t{known_type->extent} - known_type->size : 0,
          !rounds};
}

// A library may have operators of its own, such as MPIX_EQUAL, that are not applied element by element.
bool is_predefined(MPI_Op op) {
#if defined(MPI_ABI_VERSION) && !defined(MPICH)
  constexpr std::uintptr_t kReservedHandles = 4096;
  return op != MPI_OP_NULL && reinterpret_cast<std::uintptr_t>(op) < kReservedHandles;
#elif defined(MPICH)
  constexpr unsigned kBuiltinKind = 1;  // a handle's top two bits
  return static_cast<unsigned>(op) >> 30 == kBuiltinKind;
#else
  return describe_operator(op) || op == MPI_REPLACE || op == MPI_NO_OP;
#endif
}

}  // namespace treefold::runtime
