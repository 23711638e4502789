#pragma once

#include "runtime/observe/tally.hpp"

// What TREEFOLD_REPORT prints and TREEFOLD_REPORT_DIR keeps: rank 0's calls, and whether Treefold helped.
namespace treefold::runtime {

// Once MPI is running. On the job's first rank, has the report made in MPI_Finalize.
void open_report();
// For a program that never calls MPI_Init, and so has no MPI_Finalize to report at.
void report_at_exit();
// The same for a job that the drop-in leaves wholly to stock MPI, where a tool must see no call of
// Treefold's.
void note_staying_out(Reason reason);
// MPI_Finalize through the drop-in, which also reports a program that reduced nothing, or that reduces in a
// callback of MPI_Finalize.
int finalize_and_report(int (*finalize)());

// `event` is a line for the report, which adds the time.
void note_event(const std::string& event);
void note_learning(Seconds time);
// On races that serve only the report, over all communicators.
void note_watching(Seconds time);
Seconds time_watched();
// A plan that is free to reorder combines is predicted to spare these calls this share.
void note_gain_from_any_order(Collective collective, Bytes size_class, double share);
void note_hosts(int hosts, bool guessed_network);
// For TREEFOLD_SAVE_PROFILE, which otherwise says at the end that it had nothing to save.
void note_saved_profile();

}  // namespace treefold::runtime
