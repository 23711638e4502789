/* Makes the MPI library look like others: one whose probes drive no progress, and that copies device memory.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <mpi.h>
#include <stdlib.h>

int PMPI_Iprobe(int source, int tag, MPI_Comm comm, int* flag, MPI_Status* status) {
  (void)source, (void)tag, (void)comm, (void)status;
  *flag = 0;
  return MPI_SUCCESS;
}

static void* reachable(const void* address) {
  void* const driver = getenv("DRIVER") != NULL ? dlopen(getenv("DRIVER"), RTLD_NOW | RTLD_NOLOAD) : NULL;
  return driver != NULL ? ((void* (*)(const void*))dlsym(driver, "device_window"))(address) : (void*)address;
}

int PMPI_Sendrecv(const void* sendbuf, int sendcount, MPI_Datatype sendtype, int dest, int sendtag,
                  void* recvbuf, int recvcount, MPI_Datatype recvtype, int source, int recvtag, MPI_Comm comm,
                  MPI_Status* status) {
  __typeof__(&PMPI_Sendrecv) stock = (__typeof__(&PMPI_Sendrecv))dlsym(RTLD_NEXT, "PMPI_Sendrecv");
  return stock(reachable(sendbuf), sendcount, sendtype, dest, sendtag, reachable(recvbuf), recvcount,
               recvtype, source, recvtag, comm, status);
}
