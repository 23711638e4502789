// Every name that the drop-in has in a build for any MPI library.
//
// They are exported as name@TREEFOLD, which is not the default version. The loader binds a program's
// references to a library's first version even so, but dlsym() passes over it. So a program that probes for
// MPI finds none here.
#include <cstdint>

#include "runtime/dispatch/builds.hpp"
#include "runtime/dispatch/route.hpp"
#include "runtime/pmpi/lookup.hpp"

namespace treefold::dispatch {

// Each argument is an integer or a pointer, so ten words carry any of these calls, under any ABI and to any
// stub.
using Word = std::uintptr_t;
using AnyFunction = Word (*)(Word, Word, Word, Word, Word, Word, Word, Word, Word, Word);

#define TREEFOLD_EXPORT(name, target)                                                                   \
  extern "C" [[gnu::visibility("default")]] Word route_##name(Word a, Word b, Word c, Word d, Word e,   \
                                                              Word f, Word g, Word h, Word i, Word j) { \
    return reinterpret_cast<AnyFunction>(target)(a, b, c, d, e, f, g, h, i, j);                         \
  }                                                                                                     \
  asm(".symver route_" #name ", " #name "@TREEFOLD");
#define TREEFOLD_NAME(name)         \
  static constinit Route to_##name; \
  TREEFOLD_EXPORT(name, to_##name.target(#name, __builtin_return_address(0)))

// C's name, and Fortran's in each spelling.
#define TREEFOLD_CALL(Name, name, NAME) \
  TREEFOLD_NAME(Name)                   \
  TREEFOLD_NAME(name)                   \
  TREEFOLD_NAME(name##_)                \
  TREEFOLD_NAME(name##__)               \
  TREEFOLD_NAME(name##_f08_)            \
  TREEFOLD_NAME(NAME)
// With large counts, and with Fortran's descriptors.
#define TREEFOLD_BUFFER_CALL(Name, name, NAME) \
  TREEFOLD_CALL(Name, name, NAME)              \
  TREEFOLD_NAME(Name##_c)                      \
  TREEFOLD_NAME(name##_c_f08_)                 \
  TREEFOLD_NAME(name##_f08ts_)                 \
  TREEFOLD_NAME(name##_c_f08ts_)               \
  TREEFOLD_NAME(name##_fts_)                   \
  TREEFOLD_NAME(NAME##_FTS)
#define TREEFOLD_REDUCTION(Name, name, NAME)                                    \
  TREEFOLD_BUFFER_CALL(MPI_##Name, mpi_##name, MPI_##NAME)                      \
  TREEFOLD_BUFFER_CALL(MPI_I##name, mpi_i##name, MPI_I##NAME)                   \
  TREEFOLD_BUFFER_CALL(MPI_##Name##_init, mpi_##name##_init, MPI_##NAME##_INIT) \
  TREEFOLD_BUFFER_CALL(MPIX_##Name##_init, mpix_##name##_init, MPIX_##NAME##_INIT)

TREEFOLD_REDUCTION(Reduce, reduce, REDUCE)
TREEFOLD_REDUCTION(Allreduce, allreduce, ALLREDUCE)
TREEFOLD_REDUCTION(Reduce_scatter, reduce_scatter, REDUCE_SCATTER)
TREEFOLD_REDUCTION(Reduce_scatter_block, reduce_scatter_block, REDUCE_SCATTER_BLOCK)
TREEFOLD_REDUCTION(Scan, scan, SCAN)
TREEFOLD_REDUCTION(Exscan, exscan, EXSCAN)
TREEFOLD_BUFFER_CALL(MPI_Bcast, mpi_bcast, MPI_BCAST)
TREEFOLD_CALL(MPI_Barrier, mpi_barrier, MPI_BARRIER)
TREEFOLD_CALL(MPI_Init, mpi_init, MPI_INIT)
TREEFOLD_CALL(MPI_Init_thread, mpi_init_thread, MPI_INIT_THREAD)
TREEFOLD_CALL(MPI_Finalize, mpi_finalize, MPI_FINALIZE)
TREEFOLD_CALL(MPI_Op_create, mpi_op_create, MPI_OP_CREATE)
TREEFOLD_NAME(MPI_Op_create_c)
TREEFOLD_CALL(MPI_Op_free, mpi_op_free, MPI_OP_FREE)
TREEFOLD_CALL(MPI_Start, mpi_start, MPI_START)
TREEFOLD_CALL(MPI_Startall, mpi_startall, MPI_STARTALL)
TREEFOLD_CALL(MPI_Request_free, mpi_request_free, MPI_REQUEST_FREE)

// Launchers call it too, and MPI calls it only from within an MPI_Init that has chosen the build.
static void* fence() {
  void* const planned = in_chosen_build("PMIx_Fence_nb");
  return planned != nullptr ? planned : pmpi::stock_symbol("PMIx_Fence_nb");
}
TREEFOLD_EXPORT(PMIx_Fence_nb, fence())

}  // namespace treefold::dispatch

// AddressSanitizer would end any program that has a library ahead of its own, lest that replace malloc.
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming): its name for the hook
extern "C" [[gnu::visibility("default")]] const char* __asan_default_options() {
  return "verify_asan_link_order=0";
}
