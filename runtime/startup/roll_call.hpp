#pragma once

// Whether the drop-in acts in this job. That is settled for all ranks alike in MPI_Init: if any rank lacks
// it, is switched off or has a doubt, all stay out. Otherwise they copy MPI_COMM_WORLD and make the job's
// process set there, where nothing can be pending. Open MPI makes one communicator at a time, lowest parent
// first, so a copy made at a first reduction could wait for ever behind one that the program has begun.
namespace treefold::runtime {

// What the drop-in has found in its process.
struct Neighbours {
  const char* other_tool = nullptr;  // the file of a library that stands in for MPI's collectives too
  bool links_api = false;            // the program had loaded libtreefold already
  bool is_sites = false;             // the user did not ask for the preload, and so is not told unasked
};

// Before MPI_Init. True if this rank is to announce itself to the launcher.
bool prepare_roll_call(const Neighbours& neighbours);

// After MPI_Init. `has_announced` tells that of a rank of the world; it is null if the launcher cannot tell.
// True if the drop-in acts.
bool call_roll(bool (*has_announced)(int rank));

}  // namespace treefold::runtime
