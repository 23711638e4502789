/* Runs the main() of each module in turn, having loaded them all privately, as Python would. */
#include <dlfcn.h>
#include <stdio.h>

int main(int argc, char** argv) {
  for (int i = 1; i < argc; ++i)
    if (dlopen(argv[i], RTLD_NOW) == NULL) return fprintf(stderr, "%s\n", dlerror()), 1;
  for (int i = 1; i < argc; ++i) {
    int (*run)(int, char**) = (int (*)(int, char**))dlsym(dlopen(argv[i], RTLD_NOW), "main");
    if (run(1, argv) != 0) return fprintf(stderr, "%s failed\n", argv[i]), 1;
  }
  return 0;
}
