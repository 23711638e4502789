#include "runtime/platform/message.hpp"

#include <fmt/format.h>

#include <cstdio>
#include <cstdlib>
#include <set>

#include "planner/formats/text.hpp"
#include "runtime/base/threads.hpp"
#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {
namespace {

struct SaidAlready {
  std::mutex mutex;
  std::set<std::string> texts;
};

thread_local bool program_threw = false;

}  // namespace

void say(std::string_view text) {
  std::fputs(fmt::format("treefold: {}\n", planner::printable(text)).c_str(), stderr);
  std::fflush(stderr);
}

void say_once(const std::string& text) {
  auto& said = immortal<SaidAlready>();
  const std::scoped_lock lock(said.mutex);
  if (said.texts.insert(text).second) say(text);
}

void ProgramsException::mark() { program_threw = true; }

void rethrow_or_abort() {
  if (std::exchange(program_threw, false)) throw;
  abort_job();
}

void abort_job() noexcept {
  const char* cause = "a callback threw an exception";
  try {
    throw;
  } catch (const std::bad_alloc&) {
    cause = "out of memory";
  } catch (const std::exception& error) {
    cause = error.what();  // the caller's catch block keeps it alive
  } catch (...) {
  }
  int rank = 0;
  if (mpi_is_running()) PMPI_Comm_rank(MPI_COMM_WORLD, &rank);
  std::fprintf(stderr, "treefold: rank %d cannot finish a reduction, and ends the job: %s\n", rank, cause);
  if (mpi_is_running()) PMPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
  std::abort();
}

}  // namespace treefold::runtime
