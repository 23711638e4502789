/* Runs a module's main() as Python runs mpi4py: MPI arrives late, outside the global scope. */
#include <dlfcn.h>
#include <stdio.h>

int main(int argc, char** argv) {
  void* module = argc > 1 ? dlopen(argv[1], RTLD_NOW | RTLD_LOCAL) : NULL;
  int (*run)(int, char**) = module ? (int (*)(int, char**))dlsym(module, "main") : NULL;
  if (run) return run(argc, argv);
  fprintf(stderr, "%s\n", dlerror());
  return 1;
}
