#pragma once

#include <mpi.h>

#include <memory>

namespace treefold::runtime {

// Keeps a request's user operator and datatype usable, though the program frees them first.
class HeldHandles {
 public:
  // Requests in flight together share one if they can, since holding a type takes as long as a short call.
  static std::shared_ptr<const HeldHandles> of(MPI_Op op, MPI_Datatype type);

  HeldHandles(MPI_Op op, MPI_Datatype type);
  HeldHandles(const HeldHandles&) = delete;
  HeldHandles& operator=(const HeldHandles&) = delete;
  ~HeldHandles();

 private:
  MPI_Op op_;
  MPI_Datatype type_;
  MPI_Datatype built_on_type_ = MPI_DATATYPE_NULL;  // MPI keeps a type while another is made of it
};

// For one that the program frees: forgets all about it. True if a request holds it, and the last one to go
// will free it; the handle is then null.
bool release_operator(MPI_Op* op);

// Has the program's MPI_Op_free call release_operator(), with or without the drop-in. False if it cannot.
bool watch_frees_of_operators();
inline constinit bool drop_in_sees_frees = false;

}  // namespace treefold::runtime
