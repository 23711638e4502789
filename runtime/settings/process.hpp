#pragma once

#include <functional>

#include "runtime/settings/settings.hpp"

// What Treefold does once in a process.
namespace treefold::runtime {

// Reads the settings, without a call to MPI. That is done in the drop-in's MPI_Init and again at the
// program's first call, since a program may set its own environment in between.
void read_surroundings();
// Once MPI is running. Only the first call of each does anything, and the second includes the first.
void prepare_process();
void note_first_call();

// This rank's own, over the site's defaults, once they have been read.
const Environment& own_environment();
const Settings& own_settings();

// For one rank of the job: says what was wrong with them.
void say_complaints();

// Whether the settings, the working directory and the binding at the first call were as in MPI_Init.
bool is_unchanged_since_init();

// Whether MPI_COMM_WORLD has MPI_THREAD_MULTIPLE.
bool world_allows_threads();

// Runs `duty` early in MPI_Finalize, while MPI still works. The newest duty runs first.
void at_finalize(std::function<void()> duty);

}  // namespace treefold::runtime
