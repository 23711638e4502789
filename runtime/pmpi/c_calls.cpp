// MPI's C names. A call that Treefold leaves goes on from here as it came, so a tool behind this one sees it.
#include <cstdint>
#include <type_traits>

#include "runtime/pmpi/loading.hpp"
#include "runtime/pmpi/world_copy.hpp"

namespace treefold::pmpi {

using runtime::Call;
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

// NOLINTBEGIN(bugprone-macro-parentheses): the lists come with theirs
#define TREEFOLD_ROUTE(name, parameters, arguments, call)                         \
  TREEFOLD_API int route_##name parameters asm(#name);                            \
  int route_##name parameters {                                                   \
    const int code = offer(call);                                                 \
    if (code != runtime::kLeftToCaller) return code;                              \
    const auto next = TREEFOLD_FIND(decltype(&route_##name), next_symbol(#name)); \
    return next != nullptr ? next arguments : without_stock_form(call, #name);    \
  }
#define TREEFOLD_ROUTE_ROOTED(name, Count)                                                                \
  TREEFOLD_ROUTE(name,                                                                                    \
                 (const void* send, void* receive, Count count, Word type, Word op, int root, Word comm), \
                 (send, receive, count, type, op, root, comm),                                            \
                 call_of(Collective::Reduce, send, receive, count, type, op, comm, root))
#define TREEFOLD_ROUTE_UNROOTED(name, collective, Count)                                              \
  TREEFOLD_ROUTE(name, (const void* send, void* receive, Count count, Word type, Word op, Word comm), \
                 (send, receive, count, type, op, comm),                                              \
                 call_of(Collective::collective, send, receive, count, type, op, comm))
// NOLINTEND(bugprone-macro-parentheses)

TREEFOLD_ROUTE_ROOTED(MPI_Reduce, int)
TREEFOLD_ROUTE_UNROOTED(MPI_Allreduce, Allreduce, int)
TREEFOLD_ROUTE_UNROOTED(MPI_Reduce_scatter, ReduceScatter, const int*)
TREEFOLD_ROUTE_UNROOTED(MPI_Reduce_scatter_block, ReduceScatter, int)
#if MPI_VERSION >= 4
TREEFOLD_ROUTE_ROOTED(MPI_Reduce_c, MPI_Count)
TREEFOLD_ROUTE_UNROOTED(MPI_Allreduce_c, Allreduce, MPI_Count)
TREEFOLD_ROUTE_UNROOTED(MPI_Reduce_scatter_c, ReduceScatter, const MPI_Count*)
TREEFOLD_ROUTE_UNROOTED(MPI_Reduce_scatter_block_c, ReduceScatter, MPI_Count)
#endif

template <class Create, class Function>
int create_operator(Create stock, Function* function, int commutes, MPI_Op* op) {
  const int code = stock(function, commutes, op);
  if (code == MPI_SUCCESS && library() != nullptr)
    library()->op_created(*op, reinterpret_cast<void*>(function));
  return code;
}

}  // namespace treefold::pmpi

using treefold::pmpi::library;

extern "C" {

#ifdef OPEN_MPI
TREEFOLD_API int MPI_Init(int* argc, char*** argv) {
  const int code = TREEFOLD_STOCK(MPI_Init)(argc, argv);
  treefold::pmpi::copy_world_after_init(code);
  return code;
}

TREEFOLD_API int MPI_Init_thread(int* argc, char*** argv, int required, int* provided) {
  const int code = TREEFOLD_STOCK(MPI_Init_thread)(argc, argv, required, provided);
  treefold::pmpi::copy_world_after_init(code);
  return code;
}
#endif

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
  if (op != nullptr && library() != nullptr) library()->op_freed(*op);
  return TREEFOLD_STOCK(MPI_Op_free)(op);
}

TREEFOLD_API int MPI_Finalize() {
  const auto stock = TREEFOLD_STOCK(MPI_Finalize);
  return library() != nullptr ? library()->finalize(stock) : stock();
}

}  // extern "C"
