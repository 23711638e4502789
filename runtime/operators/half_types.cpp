// MPI has no 16-bit floats, so they are derived types that Treefold knows by their handles.
#include <atomic>
#include <mutex>

#include "runtime/operators/datatypes.hpp"
#include "treefold/treefold.h"

namespace treefold::runtime {
namespace {

struct HalfHandles {
  MPI_Datatype float16;
  MPI_Datatype bfloat16;
};

HalfHandles half_handles;
std::atomic<bool> half_handles_exist{false};

MPI_Datatype make_half_type(const char* name) {
  MPI_Datatype type = MPI_DATATYPE_NULL;
  PMPI_Type_contiguous(2, MPI_BYTE, &type);
  PMPI_Type_commit(&type);
  PMPI_Type_set_name(type, name);
  return type;
}

// MPICH warns of types that outlive it. It deletes MPI_COMM_WORLD's attributes after users' callbacks ran.
void free_half_types_at_finalize() {
#ifdef MPICH
  const auto release = [](MPI_Comm, int, void*, void*) {
    half_handles_exist = false;
    PMPI_Type_free(&half_handles.float16);
    return PMPI_Type_free(&half_handles.bfloat16);
  };
  int key = MPI_KEYVAL_INVALID;
  PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, release, &key, nullptr);
  PMPI_Comm_set_attr(MPI_COMM_WORLD, key, nullptr);
  PMPI_Comm_free_keyval(&key);
#endif
}

const HalfHandles& ensure_half_handles() {
  static std::once_flag once;
  std::call_once(once, [] {
    half_handles.float16 = make_half_type("treefold_float16");
    half_handles.bfloat16 = make_half_type("treefold_bfloat16");
    free_half_types_at_finalize();
    half_handles_exist = true;
  });
  return half_handles;
}

}  // namespace

std::optional<Element> half_element(MPI_Datatype type) {
  if (!half_handles_exist.load(std::memory_order_acquire)) return std::nullopt;
  if (type == half_handles.float16) return Element::Float16;
  if (type == half_handles.bfloat16) return Element::Bfloat16;
  return std::nullopt;
}

}  // namespace treefold::runtime

MPI_Datatype treefold_float16() { return treefold::runtime::ensure_half_handles().float16; }

MPI_Datatype treefold_bfloat16() { return treefold::runtime::ensure_half_handles().bfloat16; }
