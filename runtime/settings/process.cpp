#include "runtime/settings/process.hpp"

#include <sched.h>

#include <filesystem>
#include <mutex>

#include "runtime/base/threads.hpp"
#include "runtime/platform/isolated.hpp"
#include "runtime/platform/message.hpp"
#include "runtime/settings/site_settings.hpp"

namespace treefold::runtime {
namespace {

// All that a process set is made from.
struct Surroundings {
  Environment environment;
  std::filesystem::path directory;
  std::array<std::byte, sizeof(cpu_set_t)> cpus{};

  bool operator==(const Surroundings&) const = default;
};

struct Process {
  std::once_flag prepared;
  std::once_flag first_call;
  std::optional<Surroundings> surroundings;
  bool unchanged = true;
  ReadSettings read;
  std::mutex mutex;
  std::vector<std::function<void()>> duties;
};

int run_duties(MPI_Comm /*comm*/, int /*key*/, void* /*value*/, void* /*extra*/) {
  for (auto& duties = immortal<Process>().duties; !duties.empty();) {
    const std::function<void()> duty = std::move(duties.back());
    duties.pop_back();
    try {
      duty();
    } catch (const std::exception& error) {
      say(error.what());
    }
  }
  return MPI_SUCCESS;
}

void look_around(Process& process) {
  std::error_code no_directory;
  Surroundings now{read_environment(), std::filesystem::current_path(no_directory)};
  static const SiteDefaults& site = *new SiteDefaults(site_defaults());
  now.environment.insert(site.values.begin(), site.values.end());
  if (!site.fault.empty()) now.environment["TREEFOLD_DISABLE"] = std::string("1");
  sched_getaffinity(0, now.cpus.size(), reinterpret_cast<cpu_set_t*>(now.cpus.data()));
  if (process.surroundings == now) return;
  process.unchanged = !process.surroundings;
  process.read = read_settings(now.environment);
  std::vector<std::string>& complaints = process.read.complaints;
  complaints.insert(complaints.end(), site.passed_over.begin(), site.passed_over.end());
  if (!site.fault.empty()) complaints.push_back("the job runs on stock MPI: " + site.fault);
  process.surroundings = std::move(now);
}

void start(Process& process) {
  if (world_allows_threads()) {
    assume_concurrent_threads();
  } else if (const bool* const open_mpis = optional_symbol<const bool>("opal_uses_threads")) {
    thread_switch = open_mpis;
  }
  int key = MPI_KEYVAL_INVALID;
  check(PMPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, run_duties, &key, nullptr));
  check(PMPI_Comm_set_attr(MPI_COMM_SELF, key, &process));
}

}  // namespace

void read_surroundings() {
  run_isolated([] { look_around(immortal<Process>()); });
  immortal<Process>().unchanged = true;
}

void prepare_process() {
  auto& process = immortal<Process>();
  std::call_once(process.prepared, start, process);
}

void note_first_call() {
  std::call_once(immortal<Process>().first_call, [] {
    prepare_process();
    run_isolated([] { look_around(immortal<Process>()); });
    if (rank_in(MPI_COMM_WORLD) == 0) say_complaints();
  });
}

const Environment& own_environment() { return immortal<Process>().surroundings.value().environment; }

const Settings& own_settings() { return immortal<Process>().read.settings; }

void say_complaints() { std::ranges::for_each(immortal<Process>().read.complaints, say_once); }

bool world_allows_threads() {
  int level = MPI_THREAD_SINGLE;
  PMPI_Query_thread(&level);
  return platform::kRanksAreProcesses && level == MPI_THREAD_MULTIPLE;
}

bool is_unchanged_since_init() { return immortal<Process>().unchanged; }

void at_finalize(std::function<void()> duty) {
  auto& process = immortal<Process>();
  const std::scoped_lock lock(process.mutex);
  process.duties.push_back(std::move(duty));
}

}  // namespace treefold::runtime
