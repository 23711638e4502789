/* What serial builds of MUMPS, PETSc and LAMMPS have in place of MPI: its names, with handles of their own.
 */
#include <string.h>

int MPI_Init(void) { return 41; }

int MPI_Allreduce(const void* in, void* out, int count, int bytes, int op, int comm) {
  memcpy(out, in, (size_t)(count * bytes));
  return op + comm;
}

void mpi_reduce_(const int* in, int* out, const int* count, const int* type, const int* op, const int* root,
                 const int* comm, int* error) {
  *out = *in;
  *error = *count + *type + *op + *root + *comm;
}
