#include "runtime/pmpi/loading.hpp"

#include <dlfcn.h>
#include <pthread.h>

#include <array>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "runtime/base/stack.hpp"
#include "runtime/platform/launcher.hpp"

namespace treefold::pmpi {
namespace {

enum class Abi : std::uint8_t { OpenMpi, Mpich, Standard, Other };
constexpr std::array kAbiNames{"Open MPI", "MPICH", "MPI's standard ABI", "an MPI library of another kind"};

#if defined(OPEN_MPI)
constexpr Abi kOurAbi = Abi::OpenMpi;
#elif defined(MPICH)
constexpr Abi kOurAbi = Abi::Mpich;
#elif defined(MPI_ABI_VERSION)
constexpr Abi kOurAbi = Abi::Standard;
#else
constexpr Abi kOurAbi = Abi::Other;
#endif

Library loaded_library_functions;
bool is_loaded = false;
std::array<char, 512> failure{};

const char* drop_in_file() {
  const std::optional<loader::Module> own = loader::module_holding(&is_loaded);
  return own ? own->file() : "";
}

// A shim with MPI's names and handles of its own lacks these, even if it needs a library that has them.
Abi abi_of(const loader::Module& mpi) {
  if (mpi.is_named("libmpi_abi.so")) return Abi::Standard;  // the standard fixes the name
  if (mpi.find("ompi_mpi_comm_world") != nullptr) return Abi::OpenMpi;
  return mpi.find("MPIR_Dup_fn") != nullptr ? Abi::Mpich : Abi::Other;
}

// Beside the drop-in, even if that was reached through a link.
void* open_beside_drop_in(const char* name) {
  std::array<char, PATH_MAX> own{};
  if (realpath(drop_in_file(), own.data()) == nullptr) return dlopen(name, RTLD_NOW);
  const auto folder = static_cast<int>(std::strrchr(own.data(), '/') - own.data());
  std::array<char, PATH_MAX> path{};
  std::snprintf(path.data(), path.size(), "%.*s/%s", folder, own.data(), name);
  return dlopen(path.data(), RTLD_NOW);
}

void* note_failure(const char* cause) {
  std::snprintf(failure.data(), failure.size(), "%s", cause);
  return nullptr;
}

void* open_library(const loader::Module& mpi) {
  // A program that also calls the C API must share its copy, and so its state.
  void* handle =
      loader::module_named("libtreefold.") ? dlopen(TREEFOLD_SONAME, RTLD_NOW | RTLD_NOLOAD) : nullptr;
  was_loaded_by_program = handle != nullptr;
  if (handle != nullptr) return handle;
  // libtreefold names its MPI library, and would load that beside one with the same ABI and another name.
  if (*TREEFOLD_MPI_SONAME == '\0' || has_our_file_name()) {
    if (!loader::module_named("libstdc++")) handle = open_beside_drop_in("libtreefold_standalone.so");
    if (handle == nullptr) handle = open_beside_drop_in(TREEFOLD_SONAME);
  } else if (kOurAbi == Abi::Mpich && next_global_symbol(loader::kMpiLandmark) != nullptr) {
    handle = open_beside_drop_in("libtreefold_unbound.so");
  } else {
    std::snprintf(failure.data(), failure.size(),
                  "it was built for " TREEFOLD_MPI_SONAME ", and the program has loaded %s", mpi.file());
    return nullptr;
  }
  return handle != nullptr ? handle : note_failure(dlerror());
}

template <class Function>
bool bind(void* handle, const char* name, Function*& function) {
  function = reinterpret_cast<Function*>(dlsym(handle, name));
  if (function == nullptr) note_failure(dlerror());
  return function != nullptr;
}

void load() {
  const std::optional<loader::Module> mpi = mpi_library();
  if (!mpi) return;  // a serial program with stubs of its own
  if (const Abi abi = abi_of(*mpi); abi != kOurAbi) {
    if (!runtime::launched_first()) return;
    std::fprintf(stderr,
                 "treefold: %s was built for %s, but this program uses %s, so it runs without Treefold. "
                 "Rebuild Treefold with -DMPI_CXX_COMPILER set to the program's mpicxx.\n",
                 drop_in_file(), kAbiNames[static_cast<int>(kOurAbi)], kAbiNames[static_cast<int>(abi)]);
    return;
  }
  void* const handle = open_library(*mpi);
  auto& [run, run_on_stock, request, requests_started, request_freed, op_created, op_freed, finalize,
         before_init, after_init] = loaded_library_functions;
  is_loaded = handle != nullptr && bind(handle, "treefold_internal_run", run) &&
              bind(handle, "treefold_internal_request", request) &&
              bind(handle, "treefold_internal_run_on_stock", run_on_stock) &&
              bind(handle, "treefold_internal_requests_started", requests_started) &&
              bind(handle, "treefold_internal_request_freed", request_freed) &&
              bind(handle, "treefold_internal_op_created", op_created) &&
              bind(handle, "treefold_internal_op_freed", op_freed) &&
              bind(handle, "treefold_internal_finalize", finalize) &&
              bind(handle, "treefold_internal_before_init", before_init) &&
              bind(handle, "treefold_internal_after_init", after_init);
  dlerror();
  if (!is_loaded && runtime::launched_first())
    std::fprintf(stderr, "treefold: the drop-in cannot load its library, so the job runs on stock MPI: %s\n",
                 failure.data());
}

}  // namespace

bool has_our_abi() {
  const std::optional<loader::Module> mpi = mpi_library();
  return mpi && abi_of(*mpi) == kOurAbi;
}

bool has_our_file_name() {
  void* const handle = dlopen(TREEFOLD_MPI_SONAME, RTLD_LAZY | RTLD_NOLOAD);
  void* const landmark = handle != nullptr ? dlsym(handle, loader::kMpiLandmark) : nullptr;
  if (handle != nullptr) dlclose(handle);
  dlerror();
  return landmark == next_symbol(loader::kMpiLandmark);
}

const Library* library() {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, [] { runtime::with_ample_stack(load); });
  return is_loaded ? &loaded_library_functions : nullptr;
}

}  // namespace treefold::pmpi
