// MPI's Fortran names. Open MPI's bindings bypass the C names, so its calls are translated here. MPICH's call
// the C names, so they pass through and are counted there, once.
#include "runtime/pmpi/fortran_descriptor.hpp"
#include "runtime/pmpi/loading.hpp"
#include "runtime/pmpi/world_copy.hpp"

namespace treefold::pmpi::fortran {

using runtime::Call;
using runtime::Collective;

#ifdef OPEN_MPI
using Fint = MPI_Fint;
#else
using Fint = int;  // never read, and the standard ABI has no MPI_Fint
#endif
using Integer = const Fint*;  // an mpi_f08 handle is a type with one integer in it
using LargeCount = const MPI_Count*;

// Asks for the library first, which tells a program that uses the other MPI why nothing happens.
bool is_translated() { return (library() != nullptr || *loading_failure() != '\0') && kBuiltForOpenMpi; }

// MPICH has macros for these, so they are named only in strings.
MPI_Comm c_comm(Integer handle) {
  return TREEFOLD_FIND(MPI_Comm(*)(Fint), stock_symbol("PMPI_Comm_f2c"))(*handle);
}
MPI_Datatype c_type(Integer handle) {
  return TREEFOLD_FIND(MPI_Datatype(*)(Fint), stock_symbol("PMPI_Type_f2c"))(*handle);
}
MPI_Op c_op(Integer handle) { return TREEFOLD_FIND(MPI_Op(*)(Fint), stock_symbol("PMPI_Op_f2c"))(*handle); }

enum class Buffers : std::uint8_t { Addresses, Descriptors };

// Fortran's MPI_IN_PLACE and MPI_BOTTOM are common blocks.
std::optional<void*> c_buffer(Buffers form, void* buffer) {
  const std::optional<void*> address = form == Buffers::Descriptors ? contiguous_array(buffer) : buffer;
  if (address == TREEFOLD_FIND(void*, stock_variable("mpi_fortran_in_place_"))) return MPI_IN_PLACE;
  if (address == TREEFOLD_FIND(void*, stock_variable("mpi_fortran_bottom_")))
    return static_cast<void*>(MPI_BOTTOM);
  return address;
}

// mpi_f08 lets the caller leave the last argument out.
void set_error(Fint* error, int code) {
  if (error != nullptr) *error = code;
}

// False if the call is left to the stock binding.
bool taken(Call call, Buffers form, void* send, void* receive, Integer type, Integer op, Integer comm,
           Fint* error) {
  const std::optional<void*> from = c_buffer(form, send);
  const std::optional<void*> to = c_buffer(form, receive);
  if (!from || !to) return false;
  call.send = *from;
  call.receive = *to;
  call.type = c_type(type);
  call.op = c_op(op);
  call.comm = c_comm(comm);
  call.caller_forwards = true;
  const int code = offer(call);
  if (code != runtime::kLeftToCaller) set_error(error, code);
  return code != runtime::kLeftToCaller;
}

template <class Count>
Call allreduce(Count count) {
  return {.collective = Collective::Allreduce, .count = *count};
}
template <class Count>
Call reduce_scatter_block(Count count) {
  return {.collective = Collective::ReduceScatter, .count = *count};
}
Call reduce_scatter(Integer counts) {
  return {.collective = Collective::ReduceScatter, .has_counts = true, .counts = counts};
}
Call reduce_scatter(LargeCount counts) {
  return {.collective = Collective::ReduceScatter, .has_counts = true, .large_counts = counts};
}

// Each of these is given the stock binding of the name that the program called.
template <class Stock>
void op_create(Stock stock, void* function, Integer commutes, Fint* op, Fint* error) {
  Fint code = MPI_SUCCESS;
  stock(function, commutes, op, &code);
  if (code == MPI_SUCCESS && library() != nullptr && kBuiltForOpenMpi)
    library()->op_created(c_op(op), function);
  set_error(error, code);
}

template <class Stock>
void op_free(Stock stock, Fint* op, Fint* error) {
  if (library() != nullptr && kBuiltForOpenMpi) library()->op_freed(c_op(op));
  stock(op, error);
}

template <class Stock>
void init(Stock stock, Fint* error) {
  Fint code = MPI_SUCCESS;
  stock(&code);
  copy_world_after_init(code);
  set_error(error, code);
}

template <class Stock>
void init_thread(Stock stock, Integer required, Fint* provided, Fint* error) {
  init([&](Fint* code) { stock(required, provided, code); }, error);
}

void finalize(void (*stock)(Fint*), Fint* error) {
  if (library() == nullptr || !kBuiltForOpenMpi) return stock(error);
  static void (*stock_finalize)(Fint*) = nullptr;  // MPI ends once, on one thread
  stock_finalize = stock;
  set_error(error, library()->finalize([] {
    Fint code = MPI_SUCCESS;
    stock_finalize(&code);
    return code;
  }));
}

// NOLINTBEGIN(bugprone-macro-parentheses): types, and lists that come with theirs
#define TREEFOLD_BIND(symbol, name, parameters, ...) \
  extern "C" TREEFOLD_API void symbol parameters { name(TREEFOLD_STOCK(symbol), __VA_ARGS__); }

#define TREEFOLD_BIND_ROOTED(symbol, name, form, Count)                                                 \
  extern "C" TREEFOLD_API void symbol(void* send, void* receive, Count count, Integer type, Integer op, \
                                      Integer root, Integer comm, Fint* error) {                        \
    const Call call{.collective = Collective::Reduce, .count = *count, .root = *root};                  \
    if (is_translated() && taken(call, Buffers::form, send, receive, type, op, comm, error)) return;    \
    TREEFOLD_STOCK(symbol)(send, receive, count, type, op, root, comm, error);                          \
  }

#define TREEFOLD_BIND_UNROOTED(symbol, name, form, Count)                                                   \
  extern "C" TREEFOLD_API void symbol(void* send, void* receive, Count count, Integer type, Integer op,     \
                                      Integer comm, Fint* error) {                                          \
    if (is_translated() && taken(name(count), Buffers::form, send, receive, type, op, comm, error)) return; \
    TREEFOLD_STOCK(symbol)(send, receive, count, type, op, comm, error);                                    \
  }
// NOLINTEND(bugprone-macro-parentheses)

// The spellings that compilers give a name from mpif.h and `use mpi`, and the name from `use mpi_f08`.
#define TREEFOLD_FORTRAN(BIND, name, NAME, ...) \
  BIND(mpi_##name, name, __VA_ARGS__)           \
  BIND(mpi_##name##_, name, __VA_ARGS__)        \
  BIND(mpi_##name##__, name, __VA_ARGS__)       \
  BIND(MPI_##NAME, name, __VA_ARGS__)           \
  BIND(mpi_##name##_f08_, name, __VA_ARGS__)

// Open MPI 6 adds large counts, and the names under which buffers come as descriptors.
#ifdef OPEN_MPI
#define TREEFOLD_FORTRAN_REDUCTION(BIND, name, NAME)         \
  TREEFOLD_FORTRAN(BIND, name, NAME, Addresses, Integer)     \
  BIND(mpi_##name##_c_f08_, name, Addresses, LargeCount)     \
  BIND(mpi_##name##_f08ts_, name, Descriptors, Integer)      \
  BIND(mpi_##name##_c_f08ts_, name, Descriptors, LargeCount) \
  BIND(mpi_##name##_fts_, name, Descriptors, Integer)        \
  BIND(MPI_##NAME##_FTS, name, Descriptors, Integer)

TREEFOLD_FORTRAN(TREEFOLD_BIND, init, INIT, (Fint * error), error)
TREEFOLD_FORTRAN(TREEFOLD_BIND, init_thread, INIT_THREAD, (Integer required, Fint* provided, Fint* error),
                 required, provided, error)
#else
#define TREEFOLD_FORTRAN_REDUCTION(BIND, name, NAME) TREEFOLD_FORTRAN(BIND, name, NAME, Addresses, Integer)
#endif

TREEFOLD_FORTRAN_REDUCTION(TREEFOLD_BIND_ROOTED, reduce, REDUCE)
TREEFOLD_FORTRAN_REDUCTION(TREEFOLD_BIND_UNROOTED, allreduce, ALLREDUCE)
TREEFOLD_FORTRAN_REDUCTION(TREEFOLD_BIND_UNROOTED, reduce_scatter, REDUCE_SCATTER)
TREEFOLD_FORTRAN_REDUCTION(TREEFOLD_BIND_UNROOTED, reduce_scatter_block, REDUCE_SCATTER_BLOCK)
TREEFOLD_FORTRAN(TREEFOLD_BIND, op_create, OP_CREATE,
                 (void* function, Integer commutes, Fint* op, Fint* error), function, commutes, op, error)
TREEFOLD_FORTRAN(TREEFOLD_BIND, op_free, OP_FREE, (Fint * op, Fint* error), op, error)
TREEFOLD_FORTRAN(TREEFOLD_BIND, finalize, FINALIZE, (Fint * error), error)

}  // namespace treefold::pmpi::fortran
