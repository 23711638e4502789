#pragma once

// The library's rules for a first call, with MPI's symbols looked up as the drop-in must.
#include "runtime/pmpi/lookup.hpp"

#define TREEFOLD_MPI TREEFOLD_STOCK
// NOLINTNEXTLINE(bugprone-macro-parentheses): a type
#define TREEFOLD_MPI_OPTIONAL(Symbol, name) reinterpret_cast<Symbol*>(treefold::pmpi::stock_variable(name))

#include "runtime/mpi/ballot.hpp"
#include "runtime/mpi/validity.hpp"
