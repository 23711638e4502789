// The non-blocking and persistent calls of treefold.h.
#include "runtime/api/hooks.hpp"
#include "runtime/platform/message.hpp"
#include "runtime/request/api_request.hpp"
#include "runtime/request/mpi_requests.hpp"
#include "treefold/treefold.h"

namespace treefold::runtime {

namespace {

// The error comes last, since its handler may not return.
int retire(treefold_request& request, int code) {
  const auto [comm, error] = request->error_to_raise;
  request->active = false;
  if (!request->persistent) delete std::exchange(request, TREEFOLD_REQUEST_NULL);
  return code != MPI_SUCCESS ? code : raise_error(comm, error);
}

int bad_request() { return raise_error(MPI_COMM_WORLD, MPI_ERR_REQUEST); }

}  // namespace
}  // namespace treefold::runtime

namespace runtime = treefold::runtime;
using runtime::CallMode;
using runtime::Collective;

int treefold_ireduce(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                     int root, MPI_Comm comm, treefold_request* request) {
  return runtime::create_request({Collective::Reduce, sendbuf, recvbuf, count, type, op, root, comm},
                                 CallMode::NonBlocking, request);
}

int treefold_iallreduce(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                        MPI_Comm comm, treefold_request* request) {
  return runtime::create_request({Collective::Allreduce, sendbuf, recvbuf, count, type, op, 0, comm},
                                 CallMode::NonBlocking, request);
}

int treefold_reduce_init(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                         int root, MPI_Comm comm, treefold_request* request) {
  return runtime::create_request({Collective::Reduce, sendbuf, recvbuf, count, type, op, root, comm},
                                 CallMode::Persistent, request);
}

int treefold_allreduce_init(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                            MPI_Comm comm, treefold_request* request) {
  return runtime::create_request({Collective::Allreduce, sendbuf, recvbuf, count, type, op, 0, comm},
                                 CallMode::Persistent, request);
}

int treefold_ireduce_scatter(const void* sendbuf, void* recvbuf, const int counts[], MPI_Datatype type,
                             MPI_Op op, MPI_Comm comm, treefold_request* request) {
  return runtime::create_request(
      {Collective::ReduceScatter, sendbuf, recvbuf, 0, type, op, 0, comm, false, true, counts},
      CallMode::NonBlocking, request);
}

int treefold_reduce_scatter_init(const void* sendbuf, void* recvbuf, const int counts[], MPI_Datatype type,
                                 MPI_Op op, MPI_Comm comm, treefold_request* request) {
  return runtime::create_request(
      {Collective::ReduceScatter, sendbuf, recvbuf, 0, type, op, 0, comm, false, true, counts},
      CallMode::Persistent, request);
}

int treefold_ireduce_scatter_block(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                   MPI_Op op, MPI_Comm comm, treefold_request* request) {
  return runtime::create_request({Collective::ReduceScatter, sendbuf, recvbuf, count, type, op, 0, comm},
                                 CallMode::NonBlocking, request);
}

int treefold_reduce_scatter_block_init(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                       MPI_Op op, MPI_Comm comm, treefold_request* request) {
  return runtime::create_request({Collective::ReduceScatter, sendbuf, recvbuf, count, type, op, 0, comm},
                                 CallMode::Persistent, request);
}

int treefold_iscan(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                   MPI_Comm comm, treefold_request* request) {
  return runtime::create_request({Collective::Scan, sendbuf, recvbuf, count, type, op, 0, comm},
                                 CallMode::NonBlocking, request);
}

int treefold_scan_init(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                       MPI_Comm comm, treefold_request* request) {
  return runtime::create_request({Collective::Scan, sendbuf, recvbuf, count, type, op, 0, comm},
                                 CallMode::Persistent, request);
}

int treefold_iexscan(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                     MPI_Comm comm, treefold_request* request) {
  return runtime::create_request({Collective::Exscan, sendbuf, recvbuf, count, type, op, 0, comm},
                                 CallMode::NonBlocking, request);
}

int treefold_exscan_init(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type, MPI_Op op,
                         MPI_Comm comm, treefold_request* request) {
  return runtime::create_request({Collective::Exscan, sendbuf, recvbuf, count, type, op, 0, comm},
                                 CallMode::Persistent, request);
}

int treefold_internal_request(const runtime::Call& call, CallMode mode, MPI_Request* request) {
  return runtime::create_mpi_request(call, mode, request);
}
void treefold_internal_requests_started(const MPI_Request* requests, int count) {
  runtime::on_requests_started({requests, static_cast<std::size_t>(count)});
}
void treefold_internal_request_freed(MPI_Request request) { runtime::on_request_freed(request); }

int treefold_start(treefold_request* request) try {
  if (request == nullptr || *request == nullptr || (*request)->active) return runtime::bad_request();
  const int code = (*request)->start();
  (*request)->active = code == MPI_SUCCESS;
  return code;
} catch (...) {
  runtime::rethrow_or_abort();
}

int treefold_test(treefold_request* request, int* done) try {
  if (request == nullptr || done == nullptr) return runtime::bad_request();
  *done = 1;
  if (*request == nullptr || !(*request)->active) return MPI_SUCCESS;
  bool finished = false;
  const int code = (*request)->test(finished);
  *done = finished ? 1 : 0;
  return finished ? runtime::retire(*request, code) : code;
} catch (...) {
  runtime::rethrow_or_abort();
}

int treefold_wait(treefold_request* request) try {
  if (request == nullptr) return runtime::bad_request();
  if (*request == nullptr || !(*request)->active) return MPI_SUCCESS;
  return runtime::retire(*request, (*request)->wait());
} catch (...) {
  runtime::rethrow_or_abort();
}

int treefold_request_free(treefold_request* request) {
  const int code = treefold_wait(request);
  if (request != nullptr) delete std::exchange(*request, TREEFOLD_REQUEST_NULL);
  return code;
}
