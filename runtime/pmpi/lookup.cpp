#include "runtime/pmpi/lookup.hpp"

#include <dlfcn.h>
#include <link.h>

#include <array>
#include <climits>
#include <cstdio>
#include <cstdlib>

#include "runtime/base/stack.hpp"

namespace treefold::pmpi {
namespace {

using LibraryPath = std::array<char, PATH_MAX>;

bool is_in_drop_in(const void* address) {
  Dl_info there{};
  Dl_info here{};
  dladdr(address, &there);
  dladdr(reinterpret_cast<void*>(is_in_drop_in), &here);
  return there.dli_fbase == here.dli_fbase;
}

// Copies the name out, because dlopen may deadlock if called while the loader's list is locked.
bool loaded_library(int index, LibraryPath& path) {
  struct Search {
    int to_skip;
    LibraryPath& path;
  } search{index, path};
  const auto visit = [](dl_phdr_info* library, std::size_t, void* data) {
    auto& state = *static_cast<Search*>(data);
    if (state.to_skip-- > 0) return 0;
    std::snprintf(state.path.data(), state.path.size(), "%s", library->dlpi_name);
    return 1;
  };
  return dl_iterate_phdr(visit, &search) != 0;
}

// Interpreters such as Python load MPI privately, where RTLD_NEXT does not look.
[[gnu::noinline]] void* find_in_private_libraries(const char* name) {
  LibraryPath path{};
  for (int index = 0; loaded_library(index, path); ++index) {
    void* library = dlopen(path.data(), RTLD_LAZY | RTLD_NOLOAD);
    if (library == nullptr) continue;
    void* found = dlsym(library, name);
    dlclose(library);
    if (found != nullptr && !is_in_drop_in(found)) return found;
  }
  return nullptr;
}

}  // namespace

void* next_symbol(const char* name) {
  void* found = dlsym(RTLD_NEXT, name);
  if (found != nullptr) return found;
  runtime::with_ample_stack([&] { found = find_in_private_libraries(name); });
  dlerror();  // or the program would take the error for its own
  return found;
}

void* stock_symbol(const char* name) {
  if (void* found = next_symbol(name)) return found;
  std::fprintf(stderr, "treefold: no MPI library in this process has this function: %s\n", name);
  std::_Exit(EXIT_FAILURE);
}

bool comes_first(const char* name) { return is_in_drop_in(dlsym(RTLD_DEFAULT, name)); }

void* stock_variable(const char* name) {
  void* in_program = dlsym(RTLD_DEFAULT, name);
  return in_program != nullptr ? in_program : next_symbol(name);
}

}  // namespace treefold::pmpi
