#pragma once

#include "runtime/pmpi/requests.hpp"

// What MPI's Fortran names share. Open MPI's bindings bypass the C names, so its calls are translated.
// MPICH's call the C names, so they pass through and are counted there, once; all but those of mpi_f08 that
// take no buffer.
namespace treefold::pmpi::fortran {

#ifdef OPEN_MPI
using Fint = MPI_Fint;
#else
using Fint = int;  // as in MPICH; the standard ABI has no MPI_Fint
#endif
using Integer = const Fint*;  // an mpi_f08 handle is a type with one integer in it
using LargeCount = const MPI_Count*;

// Asks for the library first, which tells a program that uses the other MPI why nothing happens.
inline bool has_our_handles() { return library() != nullptr || *loading_failure() != '\0'; }
inline bool is_translated() { return has_our_handles() && kBuiltForOpenMpi; }

// MPICH's handles are the same in both languages.
#ifdef MPICH
#define TREEFOLD_CONVERT(To, From, name, handle) \
  To { handle }
#else
#define TREEFOLD_CONVERT(To, From, name, handle) TREEFOLD_FIND(To (*)(From), stock_symbol(name))(handle)
#endif
inline MPI_Comm c_comm(Integer handle) { return TREEFOLD_CONVERT(MPI_Comm, Fint, "PMPI_Comm_f2c", *handle); }
inline MPI_Datatype c_type(Integer handle) {
  return TREEFOLD_CONVERT(MPI_Datatype, Fint, "PMPI_Type_f2c", *handle);
}
inline MPI_Op c_op(Integer handle) { return TREEFOLD_CONVERT(MPI_Op, Fint, "PMPI_Op_f2c", *handle); }
inline MPI_Request c_request(Integer handle) {
  return TREEFOLD_CONVERT(MPI_Request, Fint, "PMPI_Request_f2c", *handle);
}
inline Fint fortran_op(MPI_Op op) { return TREEFOLD_CONVERT(Fint, MPI_Op, "PMPI_Op_c2f", op); }
inline Fint fortran_request(MPI_Request request) {
  return TREEFOLD_CONVERT(Fint, MPI_Request, "PMPI_Request_c2f", request);
}

// mpi_f08 lets the caller leave the last argument out.
inline void set_error(Fint* error, int code) {
  if (error != nullptr) *error = code;
}

}  // namespace treefold::pmpi::fortran

// The spellings that compilers give a name from mpif.h and `use mpi`, and the name from `use mpi_f08`.
#define TREEFOLD_FORTRAN(BIND, name, NAME, ...) \
  BIND(name, __VA_ARGS__)                       \
  BIND(name##_, __VA_ARGS__)                    \
  BIND(name##__, __VA_ARGS__)                   \
  BIND(NAME, __VA_ARGS__)                       \
  BIND(name##_f08_, __VA_ARGS__)
