/* Treefold's C API. The calls take MPI's arguments and return MPI's codes; none needs an init call. */
#ifndef TREEFOLD_TREEFOLD_H
#define TREEFOLD_TREEFOLD_H

#include <mpi.h>

#define TREEFOLD_API __attribute__((visibility("default")))

#ifdef __cplusplus
extern "C" {
#endif

TREEFOLD_API int treefold_reduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype type, MPI_Op op,
                                 int root, MPI_Comm comm);
TREEFOLD_API int treefold_allreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype type,
                                    MPI_Op op, MPI_Comm comm);
TREEFOLD_API int treefold_reduce_scatter(const void* sendbuf, void* recvbuf, const int counts[],
                                         MPI_Datatype type, MPI_Op op, MPI_Comm comm);
TREEFOLD_API int treefold_reduce_scatter_block(const void* sendbuf, void* recvbuf, int count,
                                               MPI_Datatype type, MPI_Op op, MPI_Comm comm);

/* Large counts, with any MPI library. */
TREEFOLD_API int treefold_reduce_c(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                   MPI_Op op, int root, MPI_Comm comm);
TREEFOLD_API int treefold_allreduce_c(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                      MPI_Op op, MPI_Comm comm);
TREEFOLD_API int treefold_reduce_scatter_c(const void* sendbuf, void* recvbuf, const MPI_Count counts[],
                                           MPI_Datatype type, MPI_Op op, MPI_Comm comm);
TREEFOLD_API int treefold_reduce_scatter_block_c(const void* sendbuf, void* recvbuf, MPI_Count count,
                                                 MPI_Datatype type, MPI_Op op, MPI_Comm comm);

/* These take large counts as they are. */
TREEFOLD_API int treefold_scan(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                               MPI_Op op, MPI_Comm comm);
TREEFOLD_API int treefold_exscan(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                 MPI_Op op, MPI_Comm comm);
TREEFOLD_API int treefold_bcast(void* buffer, MPI_Count count, MPI_Datatype type, int root, MPI_Comm comm);
TREEFOLD_API int treefold_barrier(MPI_Comm comm);

/* Collective. Each rank declares that one call of `op` takes it seconds_per_call + bytes * seconds_per_byte.
 * The costs hold on `comm` and on communicators within it, until the operator is freed. */
TREEFOLD_API int treefold_op_set_cost(MPI_Op op, double seconds_per_call, double seconds_per_byte,
                                      MPI_Comm comm);
TREEFOLD_API int treefold_op_free(MPI_Op* op);

/* Non-blocking and persistent forms. Reductions on one communicator complete in the order they started. */
typedef struct treefold_request_s* treefold_request; /* NOLINT(modernize-use-using) */
#define TREEFOLD_REQUEST_NULL ((treefold_request)0)

TREEFOLD_API int treefold_ireduce(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                  MPI_Op op, int root, MPI_Comm comm, treefold_request* request);
TREEFOLD_API int treefold_iallreduce(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                     MPI_Op op, MPI_Comm comm, treefold_request* request);
TREEFOLD_API int treefold_reduce_init(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                      MPI_Op op, int root, MPI_Comm comm, treefold_request* request);
TREEFOLD_API int treefold_allreduce_init(const void* sendbuf, void* recvbuf, MPI_Count count,
                                         MPI_Datatype type, MPI_Op op, MPI_Comm comm,
                                         treefold_request* request);
TREEFOLD_API int treefold_ireduce_scatter(const void* sendbuf, void* recvbuf, const int counts[],
                                          MPI_Datatype type, MPI_Op op, MPI_Comm comm,
                                          treefold_request* request);
TREEFOLD_API int treefold_reduce_scatter_init(const void* sendbuf, void* recvbuf, const int counts[],
                                              MPI_Datatype type, MPI_Op op, MPI_Comm comm,
                                              treefold_request* request);
TREEFOLD_API int treefold_ireduce_scatter_block(const void* sendbuf, void* recvbuf, MPI_Count count,
                                                MPI_Datatype type, MPI_Op op, MPI_Comm comm,
                                                treefold_request* request);
TREEFOLD_API int treefold_reduce_scatter_block_init(const void* sendbuf, void* recvbuf, MPI_Count count,
                                                    MPI_Datatype type, MPI_Op op, MPI_Comm comm,
                                                    treefold_request* request);
TREEFOLD_API int treefold_iscan(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                MPI_Op op, MPI_Comm comm, treefold_request* request);
TREEFOLD_API int treefold_scan_init(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                    MPI_Op op, MPI_Comm comm, treefold_request* request);
TREEFOLD_API int treefold_iexscan(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                  MPI_Op op, MPI_Comm comm, treefold_request* request);
TREEFOLD_API int treefold_exscan_init(const void* sendbuf, void* recvbuf, MPI_Count count, MPI_Datatype type,
                                      MPI_Op op, MPI_Comm comm, treefold_request* request);
TREEFOLD_API int treefold_start(treefold_request* request);
/* On completion these free a non-blocking request and leave a persistent one ready to start again. */
TREEFOLD_API int treefold_test(treefold_request* request, int* done);
TREEFOLD_API int treefold_wait(treefold_request* request);
/* Waits first, if the request is in flight. */
TREEFOLD_API int treefold_request_free(treefold_request* request);

/* IEEE 754 binary16 and bfloat16, for MPI_SUM, MPI_PROD, MPI_MIN and MPI_MAX. Every combine of two values is
 * rounded to nearest, ties to even. Call after MPI_Init, and never free the handles. */
TREEFOLD_API MPI_Datatype treefold_float16(void);
TREEFOLD_API MPI_Datatype treefold_bfloat16(void);

/* Collective. Every rank gets the sum of all ranks' x[i], or x[i] * y[i], rounded once: to nearest, ties to
 * even. The bits do not depend on the number of ranks or on which rank holds what. Counts may differ. */
TREEFOLD_API int treefold_exact_sum(const double* x, MPI_Count count, double* result, MPI_Comm comm);
TREEFOLD_API int treefold_exact_sumf(const float* x, MPI_Count count, float* result, MPI_Comm comm);
TREEFOLD_API int treefold_exact_dot(const double* x, const double* y, MPI_Count count, double* result,
                                    MPI_Comm comm);
TREEFOLD_API int treefold_exact_dotf(const float* x, const float* y, MPI_Count count, float* result,
                                     MPI_Comm comm);

/* How many of this process's reductions Treefold ran itself, and how many it passed to stock MPI. Scans
 * count, and broadcasts and barriers do not. */
TREEFOLD_API void treefold_get_counts(long long* planned, long long* forwarded);

#ifdef __cplusplus
}
#endif

#endif
