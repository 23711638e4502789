#pragma once

#include "runtime/comm/session.hpp"

// Learning the machine while the job runs, by editing a communicator's table. Every step follows from counts
// of calls and from times that the ranks have agreed on, so all of them change plans at the same call.
namespace treefold::runtime {

// The entry for a call that would run `first`; null if nothing could come of timing such calls.
Entry* entry_for(Session& session, const std::shared_ptr<const Selection>& first, const Call& call);

// What the entry's next call runs in place of `first`, which may be that. Only a call that is timed takes
// part in a trial.
std::shared_ptr<const Selection> selection_for(Session& session, Entry& entry,
                                               std::shared_ptr<const Selection> first, bool timed);

// While an agreement is owed, trials rest, and calls are counted only for a report. So a program that never
// again makes a call that could hold it loses no time.
inline bool is_counted(Session& session, const Entry& entry) {
  return !session.table().owes_agreement || (session.is_reported() && !entry.trial);
}

// Counts a call that has run, and notes whether an agreement is owed. `has_met_all` says that it can hold
// one.
void learn_from_call(Session& session, Entry& entry, Row& row, Bytes bytes, Seconds time, bool has_met_all);

// Collective, at the end of a call that no rank could leave before all had come: a root or a leaf that runs
// ahead is never made to wait. It may clear the shortcuts. `comm` is null unless the call is a blocking one.
Async<> hold_agreements(Session& session, MPI_Comm comm);

}  // namespace treefold::runtime
