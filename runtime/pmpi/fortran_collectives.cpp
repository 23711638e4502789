// The Fortran names of the collectives that take buffers.
#include "runtime/pmpi/fortran.hpp"
#include "runtime/pmpi/fortran_descriptor.hpp"

namespace treefold::pmpi::fortran {

using runtime::Call;
using runtime::CallMode;
using runtime::Collective;

enum class Buffers : std::uint8_t { Addresses, Descriptors };

// Fortran's MPI_IN_PLACE and MPI_BOTTOM are common blocks.
std::optional<void*> c_buffer(Buffers form, void* buffer) {
  const std::optional<void*> address = form == Buffers::Descriptors ? contiguous_array(buffer) : buffer;
  if (address == TREEFOLD_FIND(void*, stock_variable("mpi_fortran_in_place_"))) return MPI_IN_PLACE;
  if (address == TREEFOLD_FIND(void*, stock_variable("mpi_fortran_bottom_")))
    return static_cast<void*>(MPI_BOTTOM);
  return address;
}

// Where a call's outcome goes.
struct Answer {
  Fint* error;
  CallMode mode = CallMode::Blocking;
  Fint* request = nullptr;
};

// False if the call is left to the stock binding. A broadcast has no `send` or `op`.
bool taken(Call call, Buffers form, void* send, void* receive, Integer type, Integer op, Integer comm,
           Answer answer) {
  const std::optional<void*> from = op != nullptr ? c_buffer(form, send) : MPI_IN_PLACE;
  const std::optional<void*> to = c_buffer(form, receive);
  if (!from || !to) return false;
  call.send = *from;
  call.receive = *to;
  call.type = c_type(type);
  if (op != nullptr) call.op = c_op(op);
  call.comm = c_comm(comm);
  call.caller_forwards = true;
  MPI_Request request{};
  const int code = answer.mode == CallMode::Blocking ? offer(call) : offer(call, answer.mode, &request);
  if (code == runtime::kLeftToCaller) return false;
  if (code == MPI_SUCCESS && answer.request != nullptr) *answer.request = fortran_request(request);
  set_error(answer.error, code);
  return true;
}

template <Collective kCollective, class Count>
Call with_count(Count count, Integer root = nullptr) {
  return {.collective = kCollective, .count = *count, .root = root != nullptr ? *root : 0};
}
Call with_counts(Integer counts) {
  return {.collective = Collective::ReduceScatter, .has_counts = true, .counts = counts};
}
Call with_counts(LargeCount counts) {
  return {.collective = Collective::ReduceScatter, .has_counts = true, .large_counts = counts};
}

// NOLINTBEGIN(bugprone-macro-parentheses): types, and lists that come with theirs
#define TREEFOLD_BLOCKING(symbol, parameters, arguments, ...)                  \
  extern "C" TREEFOLD_API void symbol(TREEFOLD_LIST parameters, Fint* error) { \
    if (is_translated() && taken(__VA_ARGS__, {error})) return;                \
    TREEFOLD_STOCK(symbol)(TREEFOLD_LIST arguments, error);                    \
  }
#define TREEFOLD_NON_BLOCKING(symbol, parameters, arguments, ...)                               \
  extern "C" TREEFOLD_API void symbol(TREEFOLD_LIST parameters, Fint* request, Fint* error) {   \
    if (is_translated() && taken(__VA_ARGS__, {error, CallMode::NonBlocking, request})) return; \
    TREEFOLD_STOCK(symbol)(TREEFOLD_LIST arguments, request, error);                            \
  }
#define TREEFOLD_PERSISTENT(symbol, parameters, arguments, ...)                                             \
  extern "C" TREEFOLD_API void symbol(TREEFOLD_LIST parameters, Integer info, Fint* request, Fint* error) { \
    if (is_translated() && taken(__VA_ARGS__, {error, CallMode::Persistent, request})) return;              \
    TREEFOLD_STOCK(symbol)(TREEFOLD_LIST arguments, info, request, error);                                  \
  }

#define TREEFOLD_BIND_ROOTED(symbol, MODE, call, form, Count)                                               \
  MODE(symbol,                                                                                              \
       (void* send, void* receive, Count count, Integer type, Integer op, Integer root, Integer comm),      \
       (send, receive, count, type, op, root, comm), call(count, root), Buffers::form, send, receive, type, \
       op, comm)
#define TREEFOLD_BIND_UNROOTED(symbol, MODE, call, form, Count)                                  \
  MODE(symbol, (void* send, void* receive, Count count, Integer type, Integer op, Integer comm), \
       (send, receive, count, type, op, comm), call(count), Buffers::form, send, receive, type, op, comm)
#define TREEFOLD_BIND_BCAST(symbol, MODE, call, form, Count)                                                \
  MODE(symbol, (void* buffer, Count count, Integer type, Integer root, Integer comm),                       \
       (buffer, count, type, root, comm), call(count, root), Buffers::form, nullptr, buffer, type, nullptr, \
       comm)
// NOLINTEND(bugprone-macro-parentheses)

// Open MPI 6 adds large counts, and the names under which buffers come as descriptors.
#ifdef OPEN_MPI
#define TREEFOLD_COLLECTIVE(BIND, name, NAME, MODE, call)            \
  TREEFOLD_FORTRAN(BIND, name, NAME, MODE, call, Addresses, Integer) \
  BIND(name##_c_f08_, MODE, call, Addresses, LargeCount)             \
  BIND(name##_f08ts_, MODE, call, Descriptors, Integer)              \
  BIND(name##_c_f08ts_, MODE, call, Descriptors, LargeCount)         \
  BIND(name##_fts_, MODE, call, Descriptors, Integer)                \
  BIND(NAME##_FTS, MODE, call, Descriptors, Integer)
#else
#define TREEFOLD_COLLECTIVE(BIND, name, NAME, MODE, call) \
  TREEFOLD_FORTRAN(BIND, name, NAME, MODE, call, Addresses, Integer)
#endif

// Each reduction in one form.
#define TREEFOLD_FORTRAN_REDUCTIONS(MODE, start, START, end, END)                                           \
  TREEFOLD_COLLECTIVE(TREEFOLD_BIND_ROOTED, start##reduce##end, START##REDUCE##END, MODE,                   \
                      with_count<Collective::Reduce>)                                                       \
  TREEFOLD_COLLECTIVE(TREEFOLD_BIND_UNROOTED, start##allreduce##end, START##ALLREDUCE##END, MODE,           \
                      with_count<Collective::Allreduce>)                                                    \
  TREEFOLD_COLLECTIVE(TREEFOLD_BIND_UNROOTED, start##reduce_scatter##end, START##REDUCE_SCATTER##END, MODE, \
                      with_counts)                                                                          \
  TREEFOLD_COLLECTIVE(TREEFOLD_BIND_UNROOTED, start##reduce_scatter_block##end,                             \
                      START##REDUCE_SCATTER_BLOCK##END, MODE, with_count<Collective::ReduceScatter>)        \
  TREEFOLD_COLLECTIVE(TREEFOLD_BIND_UNROOTED, start##scan##end, START##SCAN##END, MODE,                     \
                      with_count<Collective::Scan>)                                                         \
  TREEFOLD_COLLECTIVE(TREEFOLD_BIND_UNROOTED, start##exscan##end, START##EXSCAN##END, MODE,                 \
                      with_count<Collective::Exscan>)

TREEFOLD_FORTRAN_REDUCTIONS(TREEFOLD_BLOCKING, mpi_, MPI_, , )
#ifdef OPEN_MPI
TREEFOLD_COLLECTIVE(TREEFOLD_BIND_BCAST, mpi_bcast, MPI_BCAST, TREEFOLD_BLOCKING,
                    with_count<Collective::Bcast>)
TREEFOLD_FORTRAN_REDUCTIONS(TREEFOLD_NON_BLOCKING, mpi_i, MPI_I, , )
#if TREEFOLD_HAS_PERSISTENT_COLLECTIVES
TREEFOLD_FORTRAN_REDUCTIONS(TREEFOLD_PERSISTENT, mpi_, MPI_, _init, _INIT)
#else
TREEFOLD_FORTRAN_REDUCTIONS(TREEFOLD_PERSISTENT, mpix_, MPIX_, _init, _INIT)
#endif
#endif

}  // namespace treefold::pmpi::fortran
