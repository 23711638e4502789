#include "runtime/dispatch/relays.hpp"

#include <dlfcn.h>

#include <atomic>
#include <cstdint>
#include <utility>

#include "runtime/loader/fortran_bindings.hpp"

namespace treefold::dispatch {
namespace {

// Each argument is an integer or a pointer, so nine words carry any of these calls, under any ABI.
using Word = std::uintptr_t;
using AnyFunction = Word (*)(Word, Word, Word, Word, Word, Word, Word, Word, Word);

constexpr std::size_t kRelays = kMpiRelays + 1;
constinit std::array<loader::Redirection, kRelays> redirections;
constinit std::array<std::atomic<void*>, kRelays> in_build{};
constinit bool has_started = false;

constexpr bool is_profiling_name(std::size_t index) { return index % 2 == 0 && index < kMpiRelays; }

template <std::size_t kIndex>
Word relay(Word a, Word b, Word c, Word d, Word e, Word f, Word g, Word h, Word i) {
  const bool starts = kIndex < kStartingRelays && !std::exchange(has_started, true);
  if (starts) before_starting_mpi();
  void* target = in_build[kIndex].load(std::memory_order_acquire);
  constexpr bool kIsForBindings = is_profiling_name(kIndex) && kIndex >= 2 * pmpi::kStartingAndEndingNames;
  if (target == nullptr || (kIsForBindings && !loader::is_in_fortran_bindings(__builtin_return_address(0))))
    target = redirections[kIndex].original;
  const Word code = reinterpret_cast<AnyFunction>(target)(a, b, c, d, e, f, g, h, i);
  if (starts) after_starting_mpi();
  return code;
}

template <std::size_t... kIndex>
constexpr std::array<AnyFunction, kRelays> all_relays(std::index_sequence<kIndex...> /*indices*/) {
  return {relay<kIndex>...};
}

}  // namespace

std::span<loader::Redirection> relays() {
  static constexpr auto kFunctions = all_relays(std::make_index_sequence<kRelays>());
  for (std::size_t index = 0; index < kRelays && redirections[index].name == nullptr; ++index) {
    redirections[index] = {
        index < kMpiRelays ? pmpi::kProfilingNames[index / 2] + index % 2 : pmpi::kFenceName,
        reinterpret_cast<void*>(kFunctions[index])};
  }
  return redirections;
}

void aim_relays_at(void* build) {
  for (std::size_t index = 0; index < kRelays; ++index) {
    const char* const name = redirections[index].name + (is_profiling_name(index) ? 1 : 0);
    in_build[index] = build != nullptr ? dlsym(build, name) : nullptr;
  }
  dlerror();
}

}  // namespace treefold::dispatch
