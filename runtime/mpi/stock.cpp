#include "runtime/mpi/stock.hpp"

#include <algorithm>
#include <climits>

#include "runtime/mpi/plain_call.hpp"
#include "runtime/mpi/traits.hpp"
#include "runtime/operators/stand_ins.hpp"

namespace treefold::runtime {
namespace {

// A negative count stays negative, for MPI to reject.
int narrow(MPI_Count count) { return count < 0 || count > INT_MAX ? -1 : static_cast<int>(count); }

// Collectives work element by element, so a count past MPI's int can go in several calls.
template <class Stock>
int in_int_sized_calls(const Call& call, Stock stock) {
  const auto run = [&](const void* send, void* receive, int count) {
    return may_throw_to_program([&] { return stock(send, receive, count); });
  };
  if (call.count <= INT_MAX) return run(call.send, call.receive, narrow(call.count));
  MPI_Aint bound = 0;
  MPI_Aint extent = 0;
  int code = PMPI_Type_get_extent(call.type, &bound, &extent);
  for (MPI_Count first = 0; first < call.count && code == MPI_SUCCESS; first += INT_MAX) {
    const auto shifted = [&](const void* buffer) {
      const MPI_Aint shift = buffer == MPI_IN_PLACE ? 0 : first * extent;
      return reinterpret_cast<void*>(reinterpret_cast<std::intptr_t>(buffer) + shift);
    };
    code = run(shifted(call.send), shifted(call.receive),
               narrow(std::min<MPI_Count>(call.count - first, INT_MAX)));
  }
  return code;
}

int reduce_scatter_on_stock(const Call& call, MPI_Op op) {
  if (call.has_counts && call.large_counts == nullptr) {
    return PMPI_Reduce_scatter(call.send, call.receive, call.counts, call.type, op, call.comm);
  }
  const auto vector = mpi_traits().reduce_scatter_c;
  const auto block = mpi_traits().reduce_scatter_block_c;
  if (call.has_counts && vector != nullptr)
    return vector(call.send, call.receive, call.large_counts, call.type, op, call.comm);
  if (!call.has_counts && block != nullptr)
    return block(call.send, call.receive, call.count, call.type, op, call.comm);
  if (!call.has_counts) {
    return PMPI_Reduce_scatter_block(call.send, call.receive, narrow(call.count), call.type, op, call.comm);
  }
  int ranks = 0;
  if (const int code = PMPI_Comm_size(call.comm, &ranks); code != MPI_SUCCESS) return code;
  std::vector<int> counts(ranks);
  std::transform(call.large_counts, call.large_counts + ranks, counts.begin(), narrow);
  return PMPI_Reduce_scatter(call.send, call.receive, counts.data(), call.type, op, call.comm);
}

}  // namespace

int run_on_stock(const Call& call) {
  MPI_Op op = op_for_stock_mpi(call.op, call.type);
  if (call.caller_forwards && op == call.op) return kLeftToCaller;
  if (has_blocks(call.collective))
    return may_throw_to_program([&] { return reduce_scatter_on_stock(call, op); });
  return in_int_sized_calls(call, [&](const void* send, void* receive, int count) {
    return call_stock({call.collective, send, receive, count, call.type, op, call.root}, call.comm);
  });
}

int start_on_stock(const Call& call, MPI_Op op, std::vector<MPI_Request>& requests) {
  if (has_blocks(call.collective)) {
    MPI_Request* const request = &requests.emplace_back(MPI_REQUEST_NULL);
    return may_throw_to_program([&] {
      return call.has_counts
                 ? PMPI_Ireduce_scatter(call.send, call.receive, call.counts, call.type, op, call.comm,
                                        request)
                 : start_stock({call.collective, call.send, call.receive, narrow(call.count), call.type, op},
                               call.comm, request);
    });
  }
  return in_int_sized_calls(call, [&](const void* send, void* receive, int count) {
    return start_stock({call.collective, send, receive, count, call.type, op, call.root}, call.comm,
                       &requests.emplace_back(MPI_REQUEST_NULL));
  });
}

}  // namespace treefold::runtime
