// The Fortran names of the calls that take no buffer. Each function is given the stock binding of the name
// that the program called.
#include "runtime/pmpi/fortran.hpp"
#include "runtime/pmpi/roll_call.hpp"

namespace treefold::pmpi::fortran {

#if defined(OPEN_MPI) || defined(MPICH)
constexpr bool kKnowsHandles = true;
#else
constexpr bool kKnowsHandles = false;
#endif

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
  if (!kKnowsHandles || library() == nullptr || !library()->op_freed(c_op(op))) return stock(op, error);
  *op = fortran_op(MPI_OP_NULL);
  set_error(error, MPI_SUCCESS);
}

template <class Stock>
void init(Stock stock, Fint* error) {
  Fint code = MPI_SUCCESS;
  before_init();
  stock(&code);
  after_init(code);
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

template <class Stock>
void barrier(Stock stock, Integer comm, Fint* error) {
  if (!has_our_handles()) return stock(comm, error);
  std::byte nothing{};
  runtime::Call call = runtime::barrier_call(nothing, c_comm(comm));
  call.caller_forwards = true;
  const int code = offer(call);
  code == runtime::kLeftToCaller ? stock(comm, error) : set_error(error, code);
}

// MPICH's binding may or may not come to the drop-in's C name, which must not start a request again.
template <class Stock>
void startall(Stock stock, Integer count, Fint* requests, Fint* error) {
  if (!watches_requests()) return stock(count, requests, error);
  Fint code = MPI_SUCCESS;
#ifdef MPICH
  code = TREEFOLD_STOCK(MPI_Startall)(*count, requests);
#else
  stock(count, requests, &code);
#endif
  for (Fint i = 0; i < *count && code == MPI_SUCCESS; ++i)
    library()->request_started(c_request(&requests[i]));
  set_error(error, code);
}

template <class Stock>
void start(Stock stock, Fint* request, Fint* error) {
  const Fint one = 1;
  startall([&](Integer, Fint*, Fint* code) { stock(request, code); }, &one, request, error);
}

template <class Stock>
void request_free(Stock stock, Fint* request, Fint* error) {
  if (watches_requests()) library()->request_freed(c_request(request));
  stock(request, error);
}

// NOLINTBEGIN(bugprone-macro-parentheses): lists that come with theirs
#define TREEFOLD_BIND(symbol, function, parameters, ...) \
  extern "C" TREEFOLD_API void symbol parameters { function(TREEFOLD_STOCK(symbol), __VA_ARGS__); }
// NOLINTEND(bugprone-macro-parentheses)

// For the names that bypass C's in every binding of Open MPI's, and in MPICH's mpi_f08.
#if defined(OPEN_MPI)
#define TREEFOLD_BYPASSING(name, NAME, ...) TREEFOLD_FORTRAN(TREEFOLD_BIND, name, NAME, __VA_ARGS__)
#elif defined(MPICH)
#define TREEFOLD_BYPASSING(name, NAME, ...) TREEFOLD_BIND(name##_f08_, __VA_ARGS__)
#else
#define TREEFOLD_BYPASSING(...)
#endif

TREEFOLD_FORTRAN(TREEFOLD_BIND, mpi_init, MPI_INIT, init, (Fint * error), error)
TREEFOLD_FORTRAN(TREEFOLD_BIND, mpi_init_thread, MPI_INIT_THREAD, init_thread,
                 (Integer required, Fint* provided, Fint* error), required, provided, error)
TREEFOLD_FORTRAN(TREEFOLD_BIND, mpi_op_create, MPI_OP_CREATE, op_create,
                 (void* function, Integer commutes, Fint* op, Fint* error), function, commutes, op, error)
TREEFOLD_FORTRAN(TREEFOLD_BIND, mpi_op_free, MPI_OP_FREE, op_free, (Fint * op, Fint* error), op, error)
TREEFOLD_FORTRAN(TREEFOLD_BIND, mpi_finalize, MPI_FINALIZE, finalize, (Fint * error), error)
TREEFOLD_BYPASSING(mpi_barrier, MPI_BARRIER, barrier, (Integer comm, Fint* error), comm, error)
TREEFOLD_BYPASSING(mpi_start, MPI_START, start, (Fint * request, Fint* error), request, error)
TREEFOLD_BYPASSING(mpi_startall, MPI_STARTALL, startall, (Integer count, Fint* requests, Fint* error), count,
                   requests, error)
TREEFOLD_BYPASSING(mpi_request_free, MPI_REQUEST_FREE, request_free, (Fint * request, Fint* error), request,
                   error)

}  // namespace treefold::pmpi::fortran
