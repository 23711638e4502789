#pragma once

#include <exception>
#include <functional>
#include <string>
#include <vector>

// Running a subcommand as an MPI job, in which a failure gives one message and leaves no rank waiting.
namespace treefold::command {

std::string message_of(const std::exception& error);
void print_error(const std::string& message);
// What a reader of `source` left out or took for granted.
void print_notes(const std::string& source, const std::vector<std::string>& notes);

bool started_by_launcher();

// Runs `body` between MPI_Init and MPI_Finalize, and tells whether it returned on every rank. The lowest rank
// that throws prints its message. If the others are still busy a few seconds later, the job is aborted.
[[nodiscard]] bool run_job(const std::function<void()>& body);

int world_rank();
int world_size();

// Collective. Rank 0 alone runs `work`, and every rank gets its text or throws its error. Use it to read a
// file that other hosts may not see, or to check an output path before long work.
std::string from_first_rank(const std::function<std::string()>& work);

}  // namespace treefold::command
