#pragma once

// The site's builds of the drop-in: the one beside the dispatcher, and treefold/*.so in the same folder.
namespace treefold::dispatch {

// Loads the build that fits the program's MPI library best. Only the first call does anything.
void choose_build();

// That build's function of this name. Null if it has none, or if no build has been chosen.
void* in_chosen_build(const char* name);

}  // namespace treefold::dispatch
