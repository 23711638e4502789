/* A user of stubs.c. It fails unless each call reaches the stub with its arguments. */
int MPI_Init(void);
int MPI_Allreduce(const void*, void*, int, int, int, int);
void mpi_reduce_(const int*, int*, const int*, const int*, const int*, const int*, const int*, int*);

int main(void) {
  const int in[] = {7, 1, 2, 4, 8, 16};
  int sum = 0;
  int at_root = 0;
  int error = 0;
  if (MPI_Init() != 41 || MPI_Allreduce(in, &sum, 1, sizeof sum, 100, 23) != 123) return 1;
  mpi_reduce_(in, &at_root, &in[1], &in[2], &in[3], &in[4], &in[5], &error);
  return sum == 7 && at_root == 7 && error == 31 ? 0 : 1;
}
