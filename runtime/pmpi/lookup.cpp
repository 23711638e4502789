#include "runtime/pmpi/lookup.hpp"

#include <dlfcn.h>
#include <link.h>

#include <array>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "runtime/base/stack.hpp"

namespace treefold::pmpi {
namespace {

using LibraryPath = std::array<char, PATH_MAX>;

GlobalSearch dispatchers_search = nullptr;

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

// Interpreters such as Python load MPI privately, where RTLD_NEXT does not look. Another of their modules may
// have brought stubs of the same names, so a library that has MPI comes first.
[[gnu::noinline]] void* find_in_private_libraries(const char* name) {
  LibraryPath path{};
  void* without_mpi = nullptr;
  for (int index = 0; loaded_library(index, path); ++index) {
    void* const found = symbol_in(path.data(), name);
    if (found == nullptr || is_in_drop_in(found)) continue;
    if (symbol_in(file_holding(found), kLandmark) != nullptr) return found;
    if (without_mpi == nullptr) without_mpi = found;
  }
  return without_mpi;
}

}  // namespace

void* next_global_symbol(const char* name) {
  void* const found = dispatchers_search != nullptr ? dispatchers_search(name) : dlsym(RTLD_NEXT, name);
  dlerror();  // or the program would take the error for its own
  return found;
}

void stand_in_for_dispatcher(GlobalSearch its_search) { dispatchers_search = its_search; }

void* next_symbol(const char* name) {
  void* found = next_global_symbol(name);
  if (found == nullptr) runtime::with_ample_stack([&] { found = find_in_private_libraries(name); });
  return found;
}

void* stock_symbol(const char* name) {
  if (void* found = next_symbol(name)) return found;
  std::fprintf(stderr, "treefold: no MPI library in this process has this function: %s\n", name);
  std::_Exit(EXIT_FAILURE);
}

bool comes_first(const char* name) {
  const void* const first = dlsym(RTLD_DEFAULT, name);
  // dlsym() passes over the dispatcher's names.
  return dispatchers_search != nullptr ? first == next_global_symbol(name) : is_in_drop_in(first);
}

void* stock_variable(const char* name) {
  void* in_program = dlsym(RTLD_DEFAULT, name);
  return in_program != nullptr ? in_program : next_symbol(name);
}

void* symbol_in(const char* file, const char* name) {
  void* const library = dlopen(file, RTLD_LAZY | RTLD_NOLOAD);
  void* const found = library != nullptr ? dlsym(library, name) : nullptr;
  if (library != nullptr) dlclose(library);
  dlerror();
  return found;
}

const char* file_holding(const void* address) {
  Dl_info module{};
  return dladdr(address, &module) != 0 ? module.dli_fname : "";
}

bool has_loaded(const char* name) {
  const auto matches = [](dl_phdr_info* module, std::size_t, void* wanted) {
    const char* const slash = std::strrchr(module->dlpi_name, '/');
    const char* const start = static_cast<const char*>(wanted);
    return slash != nullptr && std::strncmp(slash + 1, start, std::strlen(start)) == 0 ? 1 : 0;
  };
  return dl_iterate_phdr(matches, const_cast<char*>(name)) != 0;
}

}  // namespace treefold::pmpi
