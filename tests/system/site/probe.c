/* A serial program that uses MPI if it finds one, and says what it found. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>

extern int MPI_Init(int*, char***) __attribute__((weak));
extern void mpi_finalize_(int*) __attribute__((weak));
static void (*volatile const finalizer)(int*) = mpi_finalize_;

int main(void) {
  printf("weak %d %d, dlsym %d\n", MPI_Init != NULL, finalizer != NULL,
         dlsym(RTLD_DEFAULT, "MPI_Allreduce") != NULL);
  return 0;
}
