/* A library with MPI's names and handles of its own, which passes its calls to a module that it loads
 * privately. With REAL it is that module, and with PROGRAM its user. */
#include <dlfcn.h>

#if defined(REAL)
#include <mpi.h>

int real_start(void) { return PMPI_Init(0, 0); }
int real_sum(int* value) { return PMPI_Allreduce(MPI_IN_PLACE, value, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD); }
int real_end(void) { return PMPI_Finalize(); }

#elif defined(PROGRAM)

int MPI_Init(void);
int MPI_Allreduce(const void*, void*, int, long, long, long);
int MPI_Finalize(void);

int main(void) {
  int value = 1;
  return MPI_Init() != 0 || MPI_Allreduce(0, &value, 1, 5, 6, 7) != 0 || MPI_Finalize() != 0 || value != 2;
}

#else

static void* real;
__attribute__((constructor)) static void load(void) { real = dlopen("./real.so", RTLD_NOW); }

int MPI_Init(void) { return ((int (*)(void))dlsym(real, "real_start"))(); }
int MPI_Finalize(void) { return ((int (*)(void))dlsym(real, "real_end"))(); }
int MPI_Allreduce(const void* in, void* out, int count, long type, long op, long comm) {
  return in != 0 || count != 1 || type + op + comm != 18 ? 1 : ((int (*)(int*))dlsym(real, "real_sum"))(out);
}

#endif
