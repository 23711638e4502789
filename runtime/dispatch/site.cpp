// The site's preload exports none of MPI's names, so every program finds what it would find without it. When
// an MPI library is loaded, it redirects that library's own functions. If MPI_Init finds that Treefold is to
// stay out, it puts them back.
#include <dlfcn.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "runtime/base/stack.hpp"
#include "runtime/dispatch/builds.hpp"
#include "runtime/dispatch/relays.hpp"
#include "runtime/platform/launcher.hpp"
#include "runtime/pmpi/fit.hpp"

namespace treefold::dispatch {
namespace {

using loader::Module;

enum class Stage : std::uint8_t { BeforeInit, InInit, Settled };
constinit Stage stage = Stage::BeforeInit;
constinit void* build = nullptr;

std::span<loader::Redirection> mpi_relays() { return relays().first(kMpiRelays); }
std::span<loader::Redirection> fence_relay() { return relays().last(1); }

std::optional<Module> redirected_by(const loader::Redirection& relay) {
  return loader::find_module(
      [&](const Module& module) { return module.find(relay.name) == relay.replacement; });
}

void* original_of(const char* name) {
  for (const loader::Redirection& relay : relays()) {
    if (std::strcmp(relay.name, name) == 0) return relay.original;
  }
  const std::optional<Module> mpi = redirected_by(mpi_relays().front());
  return mpi ? mpi->find(name) : nullptr;
}

// A program may copy a function's address before MPI_Init, so all are redirected from the start, unless the
// user has probably switched Treefold off.
void watch_for_mpi() {
  const std::optional<Module> mpi = loader::module_defining(loader::kMpiLandmark);
  if (!mpi || redirected_by(mpi_relays().front())) return;
  const std::string_view off = runtime::value_of_variable("TREEFOLD_DISABLE");
  const std::span chosen = mpi_relays().first(off.empty() || off == "0" ? kMpiRelays : kStartingRelays);
  if (redirect(chosen, *mpi)) return;
  restore(chosen, *mpi);
  stage = Stage::Settled;
}

// MPI may load the launcher's client only within MPI_Init.
void watch_for_launcher() {
  const std::optional<Module> client = loader::find_module([](const Module& module) {
    return module.find(pmpi::kFenceName) != nullptr && module.find("PMIx_Put") != nullptr;
  });
  if (client) redirect(fence_relay(), *client);
}

// Many libraries are loaded at once, and each reports here.
[[gnu::constructor]] void look_at_new_libraries() {
  static unsigned long long loads_seen = 0;
  if (stage == Stage::Settled) return;
  const auto has_news = [](dl_phdr_info* first, std::size_t /*size*/, void* /*nothing*/) {
    return std::exchange(loads_seen, first->dlpi_adds) != first->dlpi_adds ? 1 : -1;
  };
  if (dl_iterate_phdr(has_news, nullptr) != 1) return;
  const int saved_errno = errno;
  stage == Stage::BeforeInit ? watch_for_mpi() : watch_for_launcher();
  errno = saved_errno;
}

}  // namespace

void before_starting_mpi() {
  const std::optional<Module> mpi = redirected_by(mpi_relays().front());
  if (!mpi) return;
  runtime::with_ample_stack([&] { build = choose_build(*mpi, original_of); });
  if (build == nullptr || !redirect(mpi_relays(), *mpi)) return;
  aim_relays_at(build);
  stage = Stage::InInit;
  watch_for_launcher();
}

void after_starting_mpi() {
  const bool acts =
      std::exchange(stage, Stage::Settled) == Stage::InInit &&
      reinterpret_cast<decltype(&treefold_internal_acts)>(dlsym(build, "treefold_internal_acts"))();
  if (const std::optional<Module> client = redirected_by(fence_relay().front()))
    restore(fence_relay(), *client);
  if (acts) return;
  aim_relays_at(nullptr);
  if (const std::optional<Module> mpi = redirected_by(mpi_relays().front())) restore(mpi_relays(), *mpi);
}

}  // namespace treefold::dispatch

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming): other people's names for their
// hooks

// The C library's start-up code in every shared library calls this, if anything defines it, ahead of that
// library's constructors. It is meant for gprof, whose programs have their own.
extern "C" [[gnu::visibility("default")]] void __gmon_start__() {
  treefold::dispatch::look_at_new_libraries();
}

// AddressSanitizer would end any program that has a library ahead of its own, lest that replace malloc.
extern "C" [[gnu::visibility("default")]] const char* __asan_default_options() {
  return "verify_asan_link_order=0";
}

// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
