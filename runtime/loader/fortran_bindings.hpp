#pragma once

// Treefold has no Fortran names. MPI's own bindings know the size of their integers, their sentinels and
// their compiler's arrays, and turn each call into a C call. Many use the profiling name for it, so Treefold
// takes a call of such a name if it comes from them. From anywhere else it is meant for stock MPI.
namespace treefold::loader {

bool is_in_fortran_bindings(const void* call_site);
bool are_fortran_bindings_loaded();

}  // namespace treefold::loader
