/* Sums 1 over the world three times, and says where MPI_Allreduce lies and what the process has. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <mpi.h>
#include <stdio.h>
#include <string.h>

static int lines_with(const char* path, const char* text) {
  char line[4096];
  int count = 0;
  FILE* const file = fopen(path, "r");
  while (file != NULL && fgets(line, sizeof line, file) != NULL) count += strstr(line, text) != NULL;
  if (file != NULL) fclose(file);
  return count;
}

int main(int argc, char** argv) {
  __typeof__(&MPI_Allreduce) volatile copied_early = MPI_Allreduce;
  MPI_Init(&argc, &argv);
  int ranks = 0;
  int wrong = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  for (int call = 0; call < 3; ++call) {
    int sum = 1;
    (call == 0 ? copied_early : MPI_Allreduce)(MPI_IN_PLACE, &sum, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    wrong += sum != ranks;
  }
  Dl_info owner = {.dli_fname = "nothing"};
  dladdr(dlsym(RTLD_DEFAULT, "MPI_Allreduce"), &owner);
  printf("MPI_Allreduce is in %s; %d shared segments\n", owner.dli_fname,
         lines_with("/proc/self/maps", "memfd:treefold"));
  MPI_Finalize();
  return wrong;
}
