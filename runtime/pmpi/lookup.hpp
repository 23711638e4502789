#pragma once

#include <mpi.h>

#include <atomic>

// The drop-in links neither MPI nor libtreefold, and finds both at its first call. So a process that never
// starts MPI loads nothing more, and a program that uses another MPI library never has ours mixed into it.
namespace treefold::pmpi {

// Every MPI library has it, no tool replaces it, and the stubs of serial programs lack it.
inline constexpr const char* kLandmark = "PMPI_Get_version";

// What the program would get by this name without the drop-in, or null.
void* next_symbol(const char* name);

// The same, but for libraries that were loaded privately.
void* next_global_symbol(const char* name);

// For a drop-in that the site's dispatcher has loaded: it then searches on from the dispatcher's place.
using GlobalSearch = void* (*)(const char* name);
void stand_in_for_dispatcher(GlobalSearch its_search);

// The same, for a name that the program has called. Ends the process if there is nothing, as the loader
// would.
void* stock_symbol(const char* name);

// A variable of MPI's, of which the program may hold the copy that counts; or null.
void* stock_variable(const char* name);

// Whether a program that calls this name reaches the drop-in, and not a tool ahead of it.
bool comes_first(const char* name);

// In a library that is loaded already, or in those that it needs; or null.
void* symbol_in(const char* file, const char* name);

// Empty if the address is in none.
const char* file_holding(const void* address);

// Whether a loaded file's name starts so. dlopen() would search every folder before it said no.
bool has_loaded(const char* name);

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

// Open MPI's predefined handles are the addresses of its variables.
#ifdef OPEN_MPI
#undef OMPI_PREDEFINED_GLOBAL
#define OMPI_PREDEFINED_GLOBAL(type, global) TREEFOLD_FIND(type, treefold::pmpi::stock_variable(#global))
#endif
