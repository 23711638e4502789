#include "runtime/dispatch/route.hpp"

#include <dlfcn.h>

#include <cstdlib>
#include <new>

#include "runtime/base/stack.hpp"
#include "runtime/dispatch/builds.hpp"
#include "runtime/pmpi/lookup.hpp"

namespace treefold::dispatch {
namespace {

// `landmark` is that of the MPI library behind `stock`, or null for a stub.
void* planned_or(void* stock, const char* name, const void* landmark) {
  if (landmark == nullptr || landmark != pmpi::next_symbol(pmpi::kLandmark)) return stock;
  choose_build();
  void* const planned = in_chosen_build(name);
  return planned != nullptr ? planned : stock;
}

// So that a remembered address never comes to mean something else.
void keep_loaded(const void* address) {
  if (dlopen(pmpi::file_holding(address), RTLD_LAZY | RTLD_NOLOAD) == nullptr) dlerror();
}

}  // namespace

void* Route::target_for(const char* name, const void* call_site) {
  for (const CallSite* site = call_sites_; site != nullptr; site = site->next)
    if (site->address == call_site) return site->target;
  void* found = nullptr;
  runtime::with_ample_stack([&] { found = search(name, call_site); });
  return found;
}

void* Route::search(const char* name, const void* call_site) {
  if (void* const stock = pmpi::next_global_symbol(name))
    return for_all_ = planned_or(stock, name, pmpi::next_global_symbol(pmpi::kLandmark));

  void* stock = pmpi::symbol_in(pmpi::file_holding(call_site), name);
  if (stock == nullptr) stock = pmpi::stock_symbol(name);  // a tail call hides its caller
  void* const found = planned_or(stock, name, pmpi::symbol_in(pmpi::file_holding(stock), pmpi::kLandmark));
  if (void* const memory = std::malloc(sizeof(CallSite))) {
    keep_loaded(call_site);
    keep_loaded(stock);
    auto* const site = new (memory) CallSite{call_site, found, call_sites_};
    while (!call_sites_.compare_exchange_weak(site->next, site)) {
    }
  }
  return found;
}

}  // namespace treefold::dispatch
