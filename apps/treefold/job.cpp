#include "apps/treefold/job.hpp"

#include <fmt/format.h>
#include <mpi.h>

#include <array>
#include <cstdlib>
#include <optional>
#include <thread>

#include "planner/formats/text.hpp"
#include "runtime/platform/mpi.hpp"

namespace treefold::command {
namespace {

using namespace std::chrono_literals;

constexpr auto kPatienceAfterFailure = 5s;

std::optional<std::string> failure_of(const std::function<void()>& work) {
  try {
    work();
    return std::nullopt;
  } catch (const std::exception& error) {
    return message_of(error);
  }
}

// The lowest rank that failed, or the number of ranks if none did.
int first_failed_rank(MPI_Comm comm, const std::optional<std::string>& failure) {
  int first = failure ? world_rank() : world_size();
  if (!runtime::platform::kPollsAreCheap) {
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm);
    return first;
  }
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm, &request);
  const auto deadline = std::chrono::steady_clock::now() + kPatienceAfterFailure;
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;) {
    if (failure && std::chrono::steady_clock::now() > deadline) {
      print_error(fmt::format("rank {}: {}", world_rank(), *failure));
      MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    }
    std::this_thread::sleep_for(200us);
  }
  return first;
}

}  // namespace

std::string message_of(const std::exception& error) {
  return dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what();
}

void print_error(const std::string& message) {
  std::fflush(stdout);
  std::fputs(fmt::format("treefold: {}\n", planner::printable(message)).c_str(), stderr);
}

void print_notes(const std::string& source, const std::vector<std::string>& notes) {
  for (const std::string& note : notes) print_error(fmt::format("note: {}: {}", source, note));
}

bool started_by_launcher() {
  return std::getenv("OMPI_COMM_WORLD_RANK") != nullptr || std::getenv("PMIX_RANK") != nullptr ||
         std::getenv("PMI_RANK") != nullptr;
}

bool run_job(const std::function<void()>& body) {
  MPI_Init(nullptr, nullptr);
  // A communicator of its own, since a rank may fail while the others are inside a collective on the world.
  MPI_Comm outcome = MPI_COMM_NULL;
  MPI_Comm_dup(MPI_COMM_WORLD, &outcome);
  const std::optional<std::string> failure = failure_of(body);
  const int first = first_failed_rank(outcome, failure);
  const bool succeeded = first == world_size();
  if (failure && first == world_rank()) {
    print_error(first == 0 ? *failure : fmt::format("rank {}: {}", first, *failure));
  }
  MPI_Comm_free(&outcome);
  MPI_Finalize();
  return succeeded;
}

int world_rank() {
  int rank = 0;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  return rank;
}

int world_size() {
  int size = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  return size;
}

std::string from_first_rank(const std::function<std::string()>& work) {
  std::string text;
  const std::optional<std::string> failure =
      world_rank() == 0 ? failure_of([&] { text = work(); }) : std::nullopt;
  if (failure) text = *failure;
  std::array<int, 2> header{failure ? 1 : 0, static_cast<int>(text.size())};
  MPI_Bcast(header.data(), header.size(), MPI_INT, 0, MPI_COMM_WORLD);
  const auto [failed, length] = header;
  text.resize(length);
  MPI_Bcast(text.data(), length, MPI_CHAR, 0, MPI_COMM_WORLD);
  if (failed != 0) throw planner::InputError(text);
  return text;
}

}  // namespace treefold::command
