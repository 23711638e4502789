// MPI's C names. A call that Treefold leaves goes on from here as it came, so a tool behind this one sees it.
#include <cstdint>
#include <type_traits>

#include "runtime/pmpi/requests.hpp"
#include "runtime/pmpi/roll_call.hpp"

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
  return library()->run(call);
}

Call for_drop_in(Call call) {
  call.caller_forwards = true;
  return call;
}

// NOLINTBEGIN(bugprone-macro-parentheses): the lists come with theirs
#define TREEFOLD_ROUTE_BLOCKING(name, parameters, arguments, call)                \
  TREEFOLD_API int route_##name(TREEFOLD_LIST parameters) asm(#name);             \
  int route_##name(TREEFOLD_LIST parameters) {                                    \
    const int code = offer(call);                                                 \
    if (code != runtime::kLeftToCaller) return code;                              \
    const auto next = TREEFOLD_FIND(decltype(&route_##name), next_symbol(#name)); \
    return next != nullptr ? next arguments : without_stock_form(call, #name);    \
  }
#define TREEFOLD_ROUTE_REQUEST(name, mode, parameters, arguments, call)           \
  TREEFOLD_API int route_##name parameters asm(#name);                            \
  int route_##name parameters {                                                   \
    const int code = offer(call, CallMode::mode, request);                        \
    if (code != runtime::kLeftToCaller) return code;                              \
    return TREEFOLD_FIND(decltype(&route_##name), stock_symbol(#name)) arguments; \
  }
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
#if TREEFOLD_HAS_PERSISTENT_COLLECTIVES
TREEFOLD_REDUCTIONS(TREEFOLD_ROUTE_PERSISTENT, MPI_R, MPI_A, MPI_S, MPI_E, _init, int)
#elif defined(OPEN_MPI)
TREEFOLD_REDUCTIONS(TREEFOLD_ROUTE_PERSISTENT, MPIX_R, MPIX_A, MPIX_S, MPIX_E, _init, int)
#endif

TREEFOLD_API int route_barrier(Word comm) asm("MPI_Barrier");
int route_barrier(Word comm) {
  std::byte nothing{};
  const int code = offer(for_drop_in(runtime::barrier_call(nothing, handle_in<MPI_Comm>(comm))));
  if (code != runtime::kLeftToCaller) return code;
  return TREEFOLD_FIND(decltype(&route_barrier), stock_symbol("MPI_Barrier"))(comm);
}

template <class Create, class Function>
int create_operator(Create stock, Function* function, int commutes, MPI_Op* op) {
  const int code = stock(function, commutes, op);
  if (code == MPI_SUCCESS && library() != nullptr)
    library()->op_created(*op, reinterpret_cast<void*>(function));
  return code;
}

}  // namespace treefold::pmpi

using treefold::pmpi::library;
using treefold::pmpi::watches_requests;

extern "C" {

TREEFOLD_API int MPI_Init(int* argc, char*** argv) {
  treefold::pmpi::before_init();
  const int code = TREEFOLD_STOCK(MPI_Init)(argc, argv);
  treefold::pmpi::after_init(code);
  return code;
}

TREEFOLD_API int MPI_Init_thread(int* argc, char*** argv, int required, int* provided) {
  treefold::pmpi::before_init();
  const int code = TREEFOLD_STOCK(MPI_Init_thread)(argc, argv, required, provided);
  treefold::pmpi::after_init(code);
  return code;
}

TREEFOLD_API int MPI_Op_create(MPI_User_function* user_fn, int commute, MPI_Op* op) {
  return treefold::pmpi::create_operator(TREEFOLD_STOCK(MPI_Op_create), user_fn, commute, op);
}

#if MPI_VERSION >= 4
TREEFOLD_API int MPI_Op_create_c(MPI_User_function_c* user_fn, int commute, MPI_Op* op) {
  return treefold::pmpi::create_operator(TREEFOLD_STOCK(MPI_Op_create_c), user_fn, commute, op);
}
#endif

// The next of each name may be another tool's, which must run too.
TREEFOLD_API int MPI_Op_free(MPI_Op* op) {
  if (op == nullptr || library() == nullptr || !library()->op_freed(*op))
    return TREEFOLD_STOCK(MPI_Op_free)(op);
  *op = MPI_OP_NULL;
  return MPI_SUCCESS;
}

TREEFOLD_API int MPI_Start(MPI_Request* request) {
  const int code = TREEFOLD_STOCK(MPI_Start)(request);
  if (watches_requests() && code == MPI_SUCCESS) library()->request_started(*request);
  return code;
}

TREEFOLD_API int MPI_Startall(int count, MPI_Request array_of_requests[]) {
  const int code = TREEFOLD_STOCK(MPI_Startall)(count, array_of_requests);
  if (!watches_requests() || code != MPI_SUCCESS) return code;
  for (int i = 0; i < count; ++i) library()->request_started(array_of_requests[i]);
  return code;
}

TREEFOLD_API int MPI_Request_free(MPI_Request* request) {
  if (watches_requests() && request != nullptr) library()->request_freed(*request);
  return TREEFOLD_STOCK(MPI_Request_free)(request);
}

TREEFOLD_API int MPI_Finalize() {
  const auto stock = TREEFOLD_STOCK(MPI_Finalize);
  return library() != nullptr ? library()->finalize(stock) : stock();
}

}  // extern "C"
