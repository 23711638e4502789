// MPI's C names, but for those that start and end it. A call that Treefold leaves goes on as it came.
#include <cstdint>
#include <type_traits>

#include "runtime/loader/fortran_bindings.hpp"
#include "runtime/pmpi/loading.hpp"

namespace treefold::pmpi {

using runtime::Call;
using runtime::CallMode;
using runtime::Collective;

// Handles are pointers in Open MPI and integers in MPICH. Passed on as whole machine words, they reach stock
// MPI intact even if it is not the library that the drop-in was built for.
using Word = std::uintptr_t;

template <class Handle>
Handle handle_in(Word word) {
  if constexpr (std::is_pointer_v<Handle>) {
    return reinterpret_cast<Handle>(word);
  } else {
    return static_cast<Handle>(word);
  }
}

// `Count` is a count, or an array of them.
template <class Count>
Call call_of(Collective collective, const void* send, void* receive, Count count, Word type, Word op,
             Word comm, int root = 0) {
  const auto as = [&]<class Field>(Field absent) {
    if constexpr (std::is_convertible_v<Count, Field>) {
      return Field{count};
    } else {
      return absent;
    }
  };
  return {collective,
          send,
          receive,
          as(MPI_Count{0}),
          handle_in<MPI_Datatype>(type),
          handle_in<MPI_Op>(op),
          root,
          handle_in<MPI_Comm>(comm),
          true,
          std::is_pointer_v<Count>,
          as(static_cast<const int*>(nullptr)),
          as(static_cast<const MPI_Count*>(nullptr))};
}

// A program that probes for the large-count forms finds the drop-in's, though its MPI may be too old for
// them.
[[gnu::noinline]] int without_stock_form(Call call, const char* name) {
  if (library() == nullptr) stock_symbol(name);
  call.caller_forwards = false;
  return library()->run_on_stock(call);
}

// Each takes the call, or returns kLeftToCaller.
int decline(const Call& /*call*/) { return runtime::kLeftToCaller; }
int offer(const Call& call) {
  return TREEFOLD_FIND(decltype(&decline),
                       reinterpret_cast<void*>(library() != nullptr ? library()->run : decline))(call);
}

// Until Treefold has made a persistent request, starting and freeing others costs one load more.
constinit std::atomic<bool> has_persistent_requests{false};

int offer(const Call& call, CallMode mode, MPI_Request* request) {
  const Library* const loaded = TREEFOLD_FIND(const Library*, const_cast<Library*>(library()));
  const int code = loaded != nullptr ? loaded->request(call, mode, request) : runtime::kLeftToCaller;
  if (mode == CallMode::Persistent && code == MPI_SUCCESS) has_persistent_requests = true;
  return code;
}

Call for_drop_in(Call call) {
  call.caller_forwards = true;
  return call;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the lists come with theirs
#define TREEFOLD_LIST(...) __VA_ARGS__
// The profiling name of a call, for MPI's Fortran bindings.
#define TREEFOLD_PROFILING_NAME(name, parameters, arguments)                                                \
  TREEFOLD_API int route_P##name parameters asm("P" #name);                                                 \
  int route_P##name parameters {                                                                            \
    if (loader::is_in_fortran_bindings(__builtin_return_address(0)) && acts) return route_##name arguments; \
    return TREEFOLD_FIND(decltype(&route_##name), stock_symbol("P" #name)) arguments;                       \
  }
// MPICH's use it only for the calls that take no buffer.
#ifdef OPEN_MPI
#define TREEFOLD_PROFILING_NAME_WITH_BUFFER TREEFOLD_PROFILING_NAME
#else
#define TREEFOLD_PROFILING_NAME_WITH_BUFFER(...)
#endif
#define TREEFOLD_ROUTE_BLOCKING(name, parameters, arguments, call)                \
  TREEFOLD_API int route_##name(TREEFOLD_LIST parameters) asm(#name);             \
  int route_##name(TREEFOLD_LIST parameters) {                                    \
    const int code = offer(call);                                                 \
    if (code != runtime::kLeftToCaller) return code;                              \
    const auto next = TREEFOLD_FIND(decltype(&route_##name), next_symbol(#name)); \
    return next != nullptr ? next arguments : without_stock_form(call, #name);    \
  }                                                                               \
  TREEFOLD_PROFILING_NAME_WITH_BUFFER(name, parameters, arguments)
#define TREEFOLD_ROUTE_REQUEST(name, mode, parameters, arguments, call)           \
  TREEFOLD_API int route_##name parameters asm(#name);                            \
  int route_##name parameters {                                                   \
    const int code = offer(call, CallMode::mode, request);                        \
    if (code != runtime::kLeftToCaller) return code;                              \
    return TREEFOLD_FIND(decltype(&route_##name), stock_symbol(#name)) arguments; \
  }                                                                               \
  TREEFOLD_PROFILING_NAME_WITH_BUFFER(name, parameters, arguments)
#define TREEFOLD_ROUTE_OTHER(name, function, parameters, arguments)                                        \
  TREEFOLD_API int route_##name parameters asm(#name);                                                     \
  int route_##name parameters {                                                                            \
    return function(TREEFOLD_FIND(decltype(&route_##name), stock_symbol(#name)), TREEFOLD_LIST arguments); \
  }                                                                                                        \
  TREEFOLD_PROFILING_NAME(name, parameters, arguments)
#define TREEFOLD_ROUTE_NON_BLOCKING(name, parameters, arguments, call)                         \
  TREEFOLD_ROUTE_REQUEST(name, NonBlocking, (TREEFOLD_LIST parameters, MPI_Request * request), \
                         (TREEFOLD_LIST arguments, request), call)
#define TREEFOLD_ROUTE_PERSISTENT(name, parameters, arguments, call)                                     \
  TREEFOLD_ROUTE_REQUEST(name, Persistent, (TREEFOLD_LIST parameters, Word info, MPI_Request * request), \
                         (TREEFOLD_LIST arguments, info, request), call)

#define TREEFOLD_ROOTED(ROUTE, name, Count)                                                            \
  ROUTE(name, (const void* send, void* receive, Count count, Word type, Word op, int root, Word comm), \
        (send, receive, count, type, op, root, comm),                                                  \
        call_of(Collective::Reduce, send, receive, count, type, op, comm, root))
#define TREEFOLD_UNROOTED(ROUTE, name, collective, Count)                                    \
  ROUTE(name, (const void* send, void* receive, Count count, Word type, Word op, Word comm), \
        (send, receive, count, type, op, comm),                                              \
        call_of(Collective::collective, send, receive, count, type, op, comm))
#define TREEFOLD_ROUTE_BCAST(name, Count)                                                               \
  TREEFOLD_ROUTE_BLOCKING(name, (void* buffer, Count count, Word type, int root, Word comm),            \
                          (buffer, count, type, root, comm),                                            \
                          for_drop_in(runtime::bcast_call(buffer, count, handle_in<MPI_Datatype>(type), \
                                                          root, handle_in<MPI_Comm>(comm))))

// Each reduction in one form. A non-blocking form's name has its first letter in lower case.
#define TREEFOLD_REDUCTIONS(ROUTE, R, A, S, E, ending, Count)                     \
  TREEFOLD_ROOTED(ROUTE, R##educe##ending, Count)                                 \
  TREEFOLD_UNROOTED(ROUTE, A##llreduce##ending, Allreduce, Count)                 \
  TREEFOLD_UNROOTED(ROUTE, R##educe_scatter##ending, ReduceScatter, const Count*) \
  TREEFOLD_UNROOTED(ROUTE, R##educe_scatter_block##ending, ReduceScatter, Count)  \
  TREEFOLD_UNROOTED(ROUTE, S##can##ending, Scan, Count)                           \
  TREEFOLD_UNROOTED(ROUTE, E##xscan##ending, Exscan, Count)
// NOLINTEND(bugprone-macro-parentheses)

TREEFOLD_REDUCTIONS(TREEFOLD_ROUTE_BLOCKING, MPI_R, MPI_A, MPI_S, MPI_E, , int)
TREEFOLD_REDUCTIONS(TREEFOLD_ROUTE_NON_BLOCKING, MPI_Ir, MPI_Ia, MPI_Is, MPI_Ie, , int)
TREEFOLD_ROUTE_BCAST(MPI_Bcast, int)
#if MPI_VERSION >= 4
TREEFOLD_REDUCTIONS(TREEFOLD_ROUTE_BLOCKING, MPI_R, MPI_A, MPI_S, MPI_E, _c, MPI_Count)
TREEFOLD_REDUCTIONS(TREEFOLD_ROUTE_NON_BLOCKING, MPI_Ir, MPI_Ia, MPI_Is, MPI_Ie, _c, MPI_Count)
TREEFOLD_REDUCTIONS(TREEFOLD_ROUTE_PERSISTENT, MPI_R, MPI_A, MPI_S, MPI_E, _init_c, MPI_Count)
TREEFOLD_ROUTE_BCAST(MPI_Bcast_c, MPI_Count)
#endif
// Open MPI 5 has them while it still claims MPI 3.1, and Open MPI 4 has them as an extension.
#if MPI_VERSION >= 4 || (defined(OPEN_MPI) && OMPI_MAJOR_VERSION >= 5)
TREEFOLD_REDUCTIONS(TREEFOLD_ROUTE_PERSISTENT, MPI_R, MPI_A, MPI_S, MPI_E, _init, int)
#elif defined(OPEN_MPI)
TREEFOLD_REDUCTIONS(TREEFOLD_ROUTE_PERSISTENT, MPIX_R, MPIX_A, MPIX_S, MPIX_E, _init, int)
#endif

int barrier(int (*stock)(Word), Word comm) {
  std::byte nothing{};
  const int code = offer(for_drop_in(runtime::barrier_call(nothing, handle_in<MPI_Comm>(comm))));
  return code != runtime::kLeftToCaller ? code : stock(comm);
}

int create_operator(int (*stock)(void*, int, MPI_Op*), void* function, int commutes, MPI_Op* op) {
  const int code = stock(function, commutes, op);
  if (code == MPI_SUCCESS && acts) library()->op_created(*op, function);
  return code;
}

int free_operator(int (*stock)(MPI_Op*), MPI_Op* op) {
  return (acts || was_loaded_by_program) && library() != nullptr && library()->op_freed(op) ? MPI_SUCCESS
                                                                                            : stock(op);
}

int start_all(int (*stock)(int, MPI_Request*), int count, MPI_Request* requests) {
  const int code = stock(count, requests);
  if (has_persistent_requests && code == MPI_SUCCESS) library()->requests_started(requests, count);
  return code;
}

int start(int (*stock)(MPI_Request*), MPI_Request* request) {
  const int code = stock(request);
  if (has_persistent_requests && code == MPI_SUCCESS) library()->requests_started(request, 1);
  return code;
}

int free_request(int (*stock)(MPI_Request*), MPI_Request* request) {
  if (has_persistent_requests && request != nullptr) library()->request_freed(*request);
  return stock(request);
}

TREEFOLD_ROUTE_OTHER(MPI_Barrier, barrier, (Word comm), (comm))
TREEFOLD_ROUTE_OTHER(MPI_Op_create, create_operator, (void* function, int commutes, MPI_Op* op),
                     (function, commutes, op))
#if MPI_VERSION >= 4
TREEFOLD_ROUTE_OTHER(MPI_Op_create_c, create_operator, (void* function, int commutes, MPI_Op* op),
                     (function, commutes, op))
#endif
TREEFOLD_ROUTE_OTHER(MPI_Op_free, free_operator, (MPI_Op * op), (op))
TREEFOLD_ROUTE_OTHER(MPI_Start, start, (MPI_Request * request), (request))
TREEFOLD_ROUTE_OTHER(MPI_Startall, start_all, (int count, MPI_Request* requests), (count, requests))
TREEFOLD_ROUTE_OTHER(MPI_Request_free, free_request, (MPI_Request * request), (request))

}  // namespace treefold::pmpi
