#pragma once

#include <mpi.h>

namespace treefold::runtime {

// Keeps a request's user operator and datatype usable, though the program frees them first.
class HeldHandles {
 public:
  HeldHandles(MPI_Op op, MPI_Datatype type);
  HeldHandles(const HeldHandles&) = delete;
  HeldHandles& operator=(const HeldHandles&) = delete;
  ~HeldHandles();

 private:
  MPI_Op op_;
  MPI_Datatype built_on_type_ = MPI_DATATYPE_NULL;  // MPI keeps a type while another is made of it
};

// Whether a request holds the operator. If so, the last one to go frees it.
bool free_operator_later(MPI_Op op);

}  // namespace treefold::runtime
