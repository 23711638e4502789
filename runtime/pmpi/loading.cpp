#include "runtime/pmpi/loading.hpp"

#include <dlfcn.h>
#include <pthread.h>

#include <array>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "runtime/base/launcher.hpp"
#include "runtime/base/stack.hpp"
#include "runtime/pmpi/abstaining.hpp"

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

const char* drop_in_file() { return file_holding(&is_loaded); }
const char* mpi_file() { return file_holding(next_symbol(kLandmark)); }

Abi programs_abi() {
  const char* const file = mpi_file();
  if (std::strstr(file, "libmpi_abi.so") != nullptr) return Abi::Standard;  // the standard fixes the name
  if (symbol_in(file, "ompi_mpi_comm_world") != nullptr) return Abi::OpenMpi;
  return symbol_in(file, "MPIR_Dup_fn") != nullptr ? Abi::Mpich : Abi::Other;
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

void* open_library() {
  // A program that also calls the C API must share its copy, and so its state.
  void* handle = has_loaded("libtreefold.") ? dlopen(TREEFOLD_SONAME, RTLD_NOW | RTLD_NOLOAD) : nullptr;
  if (handle != nullptr) return handle;
  // libtreefold names its MPI library, and would load that beside one with the same ABI and another name.
  void* const landmark = next_symbol(kLandmark);
  if (*TREEFOLD_MPI_SONAME == '\0' || symbol_in(TREEFOLD_MPI_SONAME, kLandmark) == landmark) {
    if (!has_loaded("libstdc++")) handle = open_beside_drop_in("libtreefold_standalone.so");
    if (handle == nullptr) handle = open_beside_drop_in(TREEFOLD_SONAME);
  } else if (kOurAbi == Abi::Mpich && next_global_symbol(kLandmark) == landmark) {
    handle = open_beside_drop_in("libtreefold_unbound.so");
  } else {
    std::snprintf(failure.data(), failure.size(),
                  "it was built for " TREEFOLD_MPI_SONAME ", and the program has loaded %s", mpi_file());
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
  if (next_symbol(kLandmark) == nullptr) return;  // a serial program with stubs of its own
  if (const Abi abi = programs_abi(); abi != kOurAbi) {
    if (!runtime::launched_first()) return;
    std::fprintf(stderr,
                 "treefold: %s was built for %s, but this program uses %s, so it runs without Treefold. "
                 "Rebuild Treefold with -DMPI_CXX_COMPILER set to the program's mpicxx.\n",
                 drop_in_file(), kAbiNames[static_cast<int>(kOurAbi)], kAbiNames[static_cast<int>(abi)]);
    return;
  }
  void* const handle = open_library();
  auto& [run, request, request_started, request_freed, op_created, op_freed, finalize, init] =
      loaded_library_functions;
  is_loaded = handle != nullptr && bind(handle, "treefold_internal_run", run) &&
              bind(handle, "treefold_internal_request", request) &&
              bind(handle, "treefold_internal_request_started", request_started) &&
              bind(handle, "treefold_internal_request_freed", request_freed) &&
              bind(handle, "treefold_internal_op_created", op_created) &&
              bind(handle, "treefold_internal_op_freed", op_freed) &&
              bind(handle, "treefold_internal_finalize", finalize) &&
              bind(handle, "treefold_internal_init", init);
  dlerror();
}

int decline(const runtime::Call& /*call*/) { return runtime::kLeftToCaller; }

}  // namespace

bool has_our_abi() {
  bool fits = false;
  runtime::with_ample_stack([&] { fits = next_symbol(kLandmark) != nullptr && programs_abi() == kOurAbi; });
  return fits;
}

const Library* library() {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, [] { runtime::with_ample_stack(load); });
  return is_loaded ? &loaded_library_functions : nullptr;
}

const char* loading_failure() { return failure.data(); }

void* choose_runner() {
  const Runner without = [](const runtime::Call& call) { return abstain(call, runtime::CallMode::Blocking); };
  const Runner runner = library() != nullptr ? library()->run : has_our_abi() ? without : decline;
  return reinterpret_cast<void*>(runner);
}

}  // namespace treefold::pmpi
