// interpreter FOLDER: a plain MPI program that runs FOLDER/job. It knows nothing of Treefold but its counts.
#include <dlfcn.h>
#include <link.h>
#include <mpi.h>

#include <cstdio>
#include <cstdlib>
#include <stdexcept>

#include "attributes.hpp"
#include "board.hpp"
#include "data.hpp"
#include "errors.hpp"
#include "floats.hpp"
#include "run.hpp"
#include "session.hpp"
#include "witness.hpp"

namespace programs {
namespace {

// The board and the traps are needed before MPI_Init.
int rank_from_launcher() {
  for (const char* name : {"PMIX_RANK", "PMI_RANK", "SLURM_PROCID"}) {
    if (const char* value = std::getenv(name)) return std::stoi(value);
  }
  throw std::runtime_error("the launcher set none of PMIX_RANK, PMI_RANK and SLURM_PROCID");
}

int level_of(const std::string& threads) {
  return threads == "multiple"     ? MPI_THREAD_MULTIPLE
         : threads == "serialized" ? MPI_THREAD_SERIALIZED
                                   : MPI_THREAD_SINGLE;
}

void initialise_world(const Job& job) {
  const Witness witness(Witness::Call::StartOrEnd, "MPI_Init");
  const int wanted = level_of(job.threads);
  int provided = MPI_THREAD_SINGLE;
  if (wanted == MPI_THREAD_SINGLE) {
    MPI_Init(nullptr, nullptr);
  } else {
    MPI_Init_thread(nullptr, nullptr, wanted, &provided);
  }
  if (provided < wanted) throw std::runtime_error("this MPI does not provide threads=" + job.threads);
  int size = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  if (size != job.ranks)
    throw std::runtime_error("the job is for " + std::to_string(job.ranks) + " ranks, not " +
                             std::to_string(size));
  install_error_handler();
}

Threading initialise(const Job& job) {
  const Step* const session = job.setting("session");
  const int world_level = level_of(job.threads);
  const int level = session != nullptr ? level_of(session->word("value", job.threads)) : world_level;
  Threading threading{.in_turns = level == MPI_THREAD_SERIALIZED, .world_on_main = level > world_level};
  if (session != nullptr && session->has("early")) threading.main_only = !open_session(level);
  initialise_world(job);
  if (session != nullptr && !session->has("early")) threading.main_only = !open_session(level);
  if (threading.world_on_main) {
    MPI_Group all = session_group();
    threading.idle = communicator_from(all, "idle");
    MPI_Group_free(&all);
  }
  return threading;
}

void finalise(const Job& job, Threading& threading) {
  const Step* const session = job.setting("session");
  if (threading.world_on_main) MPI_Comm_free(&threading.idle);
  if (session != nullptr && !session->has("late")) close_session();
  {
    const Witness witness(Witness::Call::StartOrEnd, "MPI_Finalize");
    MPI_Finalize();
  }
  check_that_finalize_ran_all();
  if (session != nullptr && session->has("late")) close_session();
}

void log_library() {
  std::string version(MPI_MAX_LIBRARY_VERSION_STRING, ' ');
  int length = 0;
  MPI_Get_library_version(version.data(), &length);
  version.resize(std::min(version.size(), version.find_first_of(std::string(",\n\0", 3))));
#if defined(MPI_ABI_VERSION) && !defined(MPICH)
  version += ", standard ABI";
#endif
  log_fact("library", version);
}

// The drop-in loads Treefold privately, so its symbols are found only through that library's handle.
void log_counts() {
  std::vector<std::string> paths;
  dl_iterate_phdr(
      [](dl_phdr_info* library, std::size_t, void* list) {
        static_cast<std::vector<std::string>*>(list)->emplace_back(library->dlpi_name);
        return 0;
      },
      &paths);
  for (const std::string& path : paths) {
    if (path.find("libtreefold.") == std::string::npos) continue;
    void* const symbol = dlsym(dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD), "treefold_get_counts");
    long long planned = 0;
    long long forwarded = 0;
    if (symbol != nullptr) reinterpret_cast<void (*)(long long*, long long*)>(symbol)(&planned, &forwarded);
    log_fact("counts", std::to_string(planned) + " " + std::to_string(forwarded));
  }
}

void run_job(const std::string& folder) {
  const Job job = read_job(folder + "/job");
  const int rank = rank_from_launcher();
  open_board(folder, rank);
  own_position = &position_of(0);
  size_data_for(job.ranks);
  configure_floats(job, rank);
  if (const Step* const trap = job.setting("trap"); trap != nullptr && trap->has("early"))
    enable_traps_for_init();
  Threading threading = initialise(job);
  enable_traps();
  log_library();
  for (std::size_t i = 0; i < job.programs.size(); ++i) {
    note_programs_begun(i + 1);
    run(job.programs[i], threading);
  }
  log_counts();
  position_of(0).state = State::Finalizing;
  finalise(job, threading);
  position_of(0).state = State::Ended;
}

}  // namespace
}  // namespace programs

int main(int argc, char** argv) try {
  if (argc != 2) throw std::runtime_error("give it a folder that driver.py has prepared");
  programs::run_job(argv[1]);
} catch (const std::exception& error) {
  std::fprintf(stderr, "interpreter: %s\n", error.what());
  return 2;
}
