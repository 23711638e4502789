// interpreter FOLDER: a plain MPI program that runs FOLDER/job. It knows nothing of Treefold but its counts.
#include <dlfcn.h>
#include <link.h>
#include <mpi.h>

#include <cstdio>
#include <cstdlib>
#include <stdexcept>

#include "board.hpp"
#include "run.hpp"

namespace programs {
namespace {

// Settings differ among ranks, and must be in place before MPI_Init.
int rank_from_launcher() {
  for (const char* name : {"PMIX_RANK", "PMI_RANK", "SLURM_PROCID"}) {
    if (const char* value = std::getenv(name)) return std::stoi(value);
  }
  throw std::runtime_error("the launcher set none of PMIX_RANK, PMI_RANK and SLURM_PROCID");
}

void initialise(const std::string& threads) {
  if (threads == "single") {
    MPI_Init(nullptr, nullptr);
    return;
  }
  const int wanted = threads == "multiple" ? MPI_THREAD_MULTIPLE : MPI_THREAD_SERIALIZED;
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, wanted, &provided);
  if (provided < wanted) throw std::runtime_error("this MPI does not provide threads=" + threads);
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
  for (const Step& setting : job.settings) {
    if (setting.acts_on(rank)) setenv(setting.name.c_str(), setting.word("value").c_str(), 1);
  }
  open_board(folder, rank);
  initialise(job.threads);
  int size = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  if (size != job.ranks)
    throw std::runtime_error("the job is for " + std::to_string(job.ranks) + " ranks, not " +
                             std::to_string(size));
  log_library();
  install_error_handler();
  for (const Program& program : job.programs) run(program, job.threads == "serialized");
  log_counts();
  position_of(0).state = State::Finalizing;
  MPI_Finalize();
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
