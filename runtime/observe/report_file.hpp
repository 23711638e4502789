#pragma once

#include "planner/formats/job_report.hpp"

namespace treefold::runtime {

// Saves the report in `directory` under a name of its own, whole or not at all. It fills in the program,
// user, job, step, partition, start and cores per rank.
//
// It returns at once and never throws: a thread writes the file while MPI shuts down. At exit the process
// waits for that thread, until 0.25 s to 2 s after this call. A failure costs one line on standard error.
void drop_report(const planner::JobReport& report, const std::string& directory);

}  // namespace treefold::runtime
