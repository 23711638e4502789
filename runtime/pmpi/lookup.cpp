#include "runtime/pmpi/lookup.hpp"

#include <dlfcn.h>

#include <cstdio>
#include <cstdlib>

#include "runtime/pmpi/names.hpp"

namespace treefold::pmpi {
namespace {

using loader::Module;

bool is_drop_in(const Module& module) { return module.holds(reinterpret_cast<void*>(is_drop_in)); }

void* look_up(void* handle, const char* name) {
  void* const found = dlsym(handle, name);
  dlerror();  // or the program would take the error for its own
  return found;
}

void* first_global_symbol(const char* name) {
  return look_up(TREEFOLD_FIND(void*, dlopen(nullptr, RTLD_LAZY)), name);
}

// Interpreters such as Python load MPI privately, where RTLD_NEXT does not look. Another of their modules may
// have brought stubs of the same names, so a library that has MPI comes first.
void* find_in_private_libraries(const char* name) {
  const auto has_name = [&](const Module& module) {
    return module.find(name) != nullptr && !is_drop_in(module);
  };
  std::optional<Module> found = loader::find_module(
      [&](const Module& module) { return has_name(module) && module.find(loader::kMpiLandmark) != nullptr; });
  if (!found) found = loader::find_module(has_name);
  return found ? found->find(name) : nullptr;
}

}  // namespace

void* next_global_symbol(const char* name) {
  return sites_originals != nullptr ? first_global_symbol(name) : look_up(RTLD_NEXT, name);
}

void* next_symbol(const char* name) {
  void* const found = sites_originals != nullptr ? sites_originals(name) : next_global_symbol(name);
  return found != nullptr ? found : find_in_private_libraries(name);
}

void* stock_symbol(const char* name) {
  if (void* found = next_symbol(name)) return found;
  std::fprintf(stderr, "treefold: no MPI library in this process has this function: %s\n", name);
  std::_Exit(EXIT_FAILURE);
}

std::optional<Module> mpi_library() {
  // libtreefold's own calls would go to one that is global.
  void* const global = next_global_symbol(loader::kMpiLandmark);
  void* const landmark = next_symbol(loader::kMpiLandmark);
  return global == nullptr || global == landmark ? loader::module_holding(landmark) : std::nullopt;
}

const char* other_tool() {
  // Valgrind puts these in place of MPI's functions by their addresses.
  if (const std::optional<Module> wrappers = loader::module_named("libmpiwrap")) return wrappers->file();
  const std::optional<Module> mpi = mpi_library();
  for (const char* profiling_name : std::span(kProfilingNames).subspan(kStartingAndEndingNames)) {
    const char* const name = profiling_name + 1;
    for (void* const address : {first_global_symbol(name), next_global_symbol(name)}) {
      const std::optional<Module> owner = address != nullptr ? loader::module_holding(address) : std::nullopt;
      if (owner && owner != mpi && !is_drop_in(*owner) && owner->find(name) == address)
        return *owner->file() != '\0' ? owner->file() : "a function of the program's own";
    }
  }
  return nullptr;
}

}  // namespace treefold::pmpi
