#pragma once

#include <functional>

#include "runtime/base/settings.hpp"

// What Treefold does once in a process.
namespace treefold::runtime {

// Reads the settings, in the drop-in's MPI_Init and again at the program's first call: a program may set
// its own environment in between. MPI must be running.
enum class Moment : std::uint8_t { Init, FirstCall };
void prepare_process(Moment moment);

// This rank's own, over the site's defaults, once the process is prepared.
const Environment& own_environment();
const Settings& own_settings();

// Whether the settings, the working directory and the binding at the first call were as in MPI_Init.
bool is_unchanged_since_init();

// Runs `duty` early in MPI_Finalize, while MPI still works. The newest duty runs first.
void at_finalize(std::function<void()> duty);

}  // namespace treefold::runtime
