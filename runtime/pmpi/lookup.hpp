#pragma once

#include <atomic>

#include "runtime/loader/module.hpp"

// The drop-in links neither MPI nor libtreefold, and finds both at its first call. So a process that never
// starts MPI loads nothing more, and a program that uses another MPI library never has ours mixed into it.
namespace treefold::pmpi {

// What the program would get by this name without the drop-in, or null.
void* next_symbol(const char* name);

// The same, but for libraries that were loaded privately.
void* next_global_symbol(const char* name);

// The same, for a name that the program has called. Ends the process if there is nothing, as the loader
// would.
void* stock_symbol(const char* name);

// The library whose MPI the program's calls would reach.
std::optional<loader::Module> mpi_library();

// The file of a profiler, a shim or a stub that has the name of a call that Treefold takes, or null. Such a
// library must see what it would see without Treefold, and other ranks may lack it.
const char* other_tool();

// For a drop-in that the site's library has loaded. That has redirected the MPI library's names, and
// `originals` finds what they were.
using Originals = void* (*)(const char* name);
inline constinit Originals sites_originals = nullptr;

// The result of a search that is made until it finds something. Threads that race find the same.
template <class Pointer, class Search>
Pointer remembered(std::atomic<void*>& slot, Search search) {
  void* found = slot.load(std::memory_order_acquire);
  if (found == nullptr) [[unlikely]] {
    found = search();
    slot.store(found, std::memory_order_release);
  }
  return reinterpret_cast<Pointer>(found);
}

}  // namespace treefold::pmpi

// Each use has its own slot.
#define TREEFOLD_FIND(Pointer, search)                                       \
  ([] {                                                                      \
    static constinit std::atomic<void*> slot{nullptr};                       \
    return treefold::pmpi::remembered<Pointer>(slot, [] { return search; }); \
  }())
#define TREEFOLD_STOCK(function) TREEFOLD_FIND(decltype(&(function)), treefold::pmpi::stock_symbol(#function))
