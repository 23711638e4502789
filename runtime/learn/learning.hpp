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

// Counts a call that has run, and holds whatever agreement is due at it, which may clear the shortcuts.
// `comm` is null unless the call is a blocking one.
Async<> learn_from_call(Session& session, Entry& entry, Row& row, Bytes bytes, Seconds time, MPI_Comm comm);

}  // namespace treefold::runtime
