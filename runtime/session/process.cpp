#include "runtime/session/process.hpp"

#include "runtime/base/isolated.hpp"
#include "runtime/base/launcher.hpp"
#include "runtime/base/message.hpp"
#include "runtime/base/report.hpp"
#include "runtime/base/threads.hpp"

namespace treefold::runtime {
namespace {

struct Process {
  std::once_flag started;
  Settings settings;
  bool reports = false;
  std::atomic<bool> saved_profile{false};
  bool finalizing = false;  // in the drop-in's MPI_Finalize
  std::atomic<MPI_Comm> world_copy{MPI_COMM_NULL};
  std::mutex mutex;
  std::vector<std::function<void()>> duties;
};

int run_duties(MPI_Comm /*comm*/, int /*key*/, void* /*value*/, void* /*extra*/) {
  for (auto& duties = immortal<Process>().duties; !duties.empty(); duties.pop_back()) {
    try {
      duties.back()();
    } catch (const std::exception& error) {
      say(error.what());
    }
  }
  return MPI_SUCCESS;
}

void explain_unsaved_profile() {
  if (!immortal<Process>().saved_profile) {
    say("TREEFOLD_SAVE_PROFILE: nothing was learned, so nothing is saved. Treefold learns from a job's "
        "reductions on "
        "all of its ranks, once they have taken long enough; `treefold measure` saves a profile at once");
  }
}

void start(Process& process) {
  int level = MPI_THREAD_SINGLE;
  PMPI_Query_thread(&level);
  threads_are_concurrent = !kSimulated && level == MPI_THREAD_MULTIPLE;

  auto [settings, complaints] = read_settings(read_environment());
  process.settings = std::move(settings);
  if (rank_in(MPI_COMM_WORLD) != 0) return;
  for (const std::string& complaint : complaints) say(complaint);
  if (!process.settings.save_profile.empty()) at_finalize(explain_unsaved_profile);
  process.reports = process.settings.report;
  if (!process.reports) return;
  at_finalize([&process] {
    if (!process.finalizing) print_report();
  });
}

}  // namespace

const Settings& own_settings() {
  auto& process = immortal<Process>();
  std::call_once(process.started, [&] { run_isolated([&] { start(process); }); });
  return process.settings;
}

bool prints_report() { return immortal<Process>().reports; }

void at_finalize(std::function<void()> duty) {
  auto& process = immortal<Process>();
  const std::scoped_lock lock(process.mutex);
  if (process.finalizing) return;  // MPI is already deleting MPI_COMM_SELF's attributes
  if (process.duties.empty()) {
    int key = MPI_KEYVAL_INVALID;
    check(PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, run_duties, &key, nullptr));
    check(PMPI_Comm_set_attr(MPI_COMM_SELF, key, &process));
  }
  process.duties.push_back(std::move(duty));
}

void note_saved_profile() { immortal<Process>().saved_profile = true; }

MPI_Comm copy_of_world() { return immortal<Process>().world_copy; }

void adopt_copy_of_world(MPI_Comm copy) { immortal<Process>().world_copy = copy; }

void report_at_exit() {
  static std::once_flag once;
  std::call_once(once, [] {
    threads_are_concurrent = true;  // sessions have a thread level each
    if (!launched_first() || !read_settings(read_environment()).settings.report) return;
    std::atexit([] {
      if (!immortal<Process>().reports) print_report();
    });
  });
}

int finalize_with(int (*finalize)()) {
  auto& process = immortal<Process>();
  if (!mpi_is_running() || process.finalizing) return finalize();
  own_settings();
  process.finalizing = true;
  const int code = finalize();
  if (process.reports) print_report();
  return code;
}

}  // namespace treefold::runtime
