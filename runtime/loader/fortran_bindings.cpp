#include "runtime/loader/fortran_bindings.hpp"

#include <algorithm>
#include <atomic>

#include "runtime/loader/module.hpp"

namespace treefold::loader {
namespace {

struct KnownCaller {
  Elf64_Addr begin = 0;
  std::atomic<Elf64_Addr> bytes{0};  // written last
  bool is_bindings = false;
};

// Few libraries call the profiling names. Any beyond these are looked up at each call.
constinit std::array<KnownCaller, 32> known_callers;
constinit std::atomic<std::size_t> callers_seen{0};

bool has_fortran_bindings(const Module& module) {
  constexpr std::array kSpellings{"pmpi_init_", "pmpi_init",      "pmpi_init__",
                                  "PMPI_INIT",  "pmpi_init_f08_", "pmpir_init_f08_"};
  // A C library that has them within makes calls of its own too, in the middle of others.
  return module.find(kMpiLandmark) == nullptr &&
         std::ranges::any_of(kSpellings, [&](const char* name) { return module.find(name) != nullptr; });
}

[[gnu::noinline]] bool look_up_caller(const void* call_site) {
  const std::optional<Module> module = module_holding(call_site);
  if (!module) return false;
  const bool is_bindings = has_fortran_bindings(*module);
  if (const std::size_t index = callers_seen++; index < known_callers.size()) {
    known_callers[index].begin = module->begin();
    known_callers[index].is_bindings = is_bindings;
    known_callers[index].bytes.store(module->end() - module->begin(), std::memory_order_release);
  }
  return is_bindings;
}

}  // namespace

bool are_fortran_bindings_loaded() { return find_module(has_fortran_bindings).has_value(); }

bool is_in_fortran_bindings(const void* call_site) {
  for (const KnownCaller& caller : known_callers) {
    const Elf64_Addr bytes = caller.bytes.load(std::memory_order_acquire);
    if (bytes == 0) break;
    if (reinterpret_cast<Elf64_Addr>(call_site) - caller.begin < bytes) return caller.is_bindings;
  }
  return look_up_caller(call_site);
}

}  // namespace treefold::loader
