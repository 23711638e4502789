#pragma once

#include "runtime/loader/module.hpp"

// Putting a function in place of a library's without exporting its name. The loader goes on choosing among
// the libraries that have the name, and only what it would have bound to that library's function gets the
// other. So a weak reference stays null, and a tool, a stub or a program's own function of the name keeps its
// calls.
namespace treefold::loader {

struct Redirection {
  const char* name = nullptr;
  void* replacement = nullptr;
  void* original = nullptr;  // set by redirect(); null if the library lacks the name
};

// Changes the library's symbols, for later lookups, and the references that are bound to them already. Those
// that are redirected already stay so. False if some could not be changed.
bool redirect(std::span<Redirection> redirections, const Module& library);
// In the first library that has MPI. False if there is none, as in a program that has it linked in.
bool redirect_in_mpi_library(std::span<Redirection> redirections);
void restore(std::span<const Redirection> redirections, const Module& library);

}  // namespace treefold::loader
