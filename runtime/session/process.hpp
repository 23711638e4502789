#pragma once

#include <functional>

#include "runtime/base/settings.hpp"

// What Treefold does once in a process.
namespace treefold::runtime {

// This rank's own settings. The first call sets the process up, so MPI must be running.
const Settings& own_settings();

// Whether this is the rank that prints the report, if there is one.
bool prints_report();

// Runs `duty` early in MPI_Finalize, while MPI still works. The newest duty runs first.
void at_finalize(std::function<void()> duty);

// For TREEFOLD_SAVE_PROFILE, which otherwise says at the end that it had nothing to save.
void note_saved_profile();

// A private copy of MPI_COMM_WORLD that the drop-in made in MPI_Init, or MPI_COMM_NULL.
MPI_Comm copy_of_world();
void adopt_copy_of_world(MPI_Comm copy);

// For a program that never calls MPI_Init, and so has no MPI_Finalize to report at.
void report_at_exit();

// MPI_Finalize through the drop-in, which also reports a program that reduced nothing, or that reduces in a
// callback of MPI_Finalize.
int finalize_with(int (*finalize)());

}  // namespace treefold::runtime
