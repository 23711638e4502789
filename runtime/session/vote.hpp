#pragma once

#include "runtime/measure/locate.hpp"
#include "runtime/session/ballot.hpp"
#include "runtime/session/progress.hpp"

namespace treefold::runtime {

struct Outcome {
  Ballot all;
  std::vector<int> tags;                 // by rank; empty if the ranks were too many to say
  std::vector<Whereabouts> whereabouts;  // likewise
};

// What the fields that concern the whole process are on this rank.
Ballot own_ballot();

// This rank's, looked up once.
const Whereabouts& whereabouts();

// Collective. It is the first that the ranks hear of each other here, so it waits as a reduction does.
Outcome vote(const Ballot& mine, MPI_Comm comm, Peers peers);

}  // namespace treefold::runtime
