#include "runtime/observe/report_file.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <cfenv>
#include <climits>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <future>
#include <thread>

#include "runtime/platform/message.hpp"

namespace treefold::runtime {
namespace {

using planner::JobReport;

std::string first_set_of(std::initializer_list<const char*> variables) {
  for (const char* variable : variables) {
    const char* const value = std::getenv(variable);
    if (value != nullptr && *value != '\0') return value;
  }
  return {};
}

// As squeue shows it.
std::string name_of_job() {
  const std::string array = first_set_of({"SLURM_ARRAY_JOB_ID"});
  const std::string task = first_set_of({"SLURM_ARRAY_TASK_ID"});
  if (!array.empty() && !task.empty()) return array + '_' + task;
  if (std::string job = first_set_of({"SLURM_JOB_ID", "PBS_JOBID", "LSB_JOBID"}); !job.empty()) return job;
  std::array<char, HOST_NAME_MAX + 1> host{};
  gethostname(host.data(), HOST_NAME_MAX);
  return fmt::format("{}-{}", host.data(), getpid());
}

JobReport with_identity(JobReport report) {
  using std::chrono::seconds;
  report.program = program_invocation_short_name;
  // getpwuid() may wait for a directory server.
  report.user = first_set_of({"SLURM_JOB_USER", "USER", "LOGNAME"});
  if (report.user.empty()) report.user = std::to_string(getuid());
  report.job = name_of_job();
  report.step = first_set_of({"SLURM_STEP_ID"});
  report.partition = first_set_of({"SLURM_JOB_PARTITION"});
  report.start = floor<seconds>(std::chrono::system_clock::now() - report.run_time);
  const long cores = std::strtol(first_set_of({"SLURM_CPUS_PER_TASK"}).c_str(), nullptr, 10);
  report.cores_per_rank = static_cast<int>(std::clamp<long>(cores, 1, planner::kMostCoresPerRank));
  return report;
}

// Requeued jobs and several runs in one step share a job and a step. The random part keeps them apart, and
// lets no other user take the name first.
std::string name_of_report(const JobReport& report) {
  constexpr std::size_t kLongestStem = 100;
  std::string stem =
      (report.step.empty() ? report.job : report.job + '.' + report.step).substr(0, kLongestStem);
  std::ranges::replace_if(
      stem, [](char letter) { return letter <= ' ' || letter > '~' || letter == '/'; }, '_');
  if (stem.starts_with('.')) stem[0] = '_';
  std::uint64_t random = 0;
  if (getrandom(&random, sizeof random, GRND_NONBLOCK) != sizeof random)
    random = std::chrono::system_clock::now().time_since_epoch().count();
  return fmt::format("{}.{:016x}.json", stem, random);
}

// Returns 0 or an errno. Unlike write_text() it follows no link, and does not wait for the disk.
int write_new_file(const std::string& directory, const std::string& name, std::string_view text) {
  constexpr mode_t kReadableByAll = 0644;
  const std::string draft = fmt::format("{}/.{}.tmp", directory, name);
  const std::string file = fmt::format("{}/{}", directory, name);
  const int descriptor = open(draft.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, kReadableByAll);
  if (descriptor < 0) return errno;
  fchmod(descriptor, kReadableByAll);  // whatever the umask; the directory's mode decides who can find it
  int error = 0;
  while (!text.empty() && error == 0) {
    const ssize_t written = write(descriptor, text.data(), text.size());
    if (written > 0) {
      text.remove_prefix(written);
    } else {
      error = written < 0 ? errno : ENOSPC;
    }
  }
  if (close(descriptor) != 0 && error == 0) error = errno;
  if (error == 0 && rename(draft.c_str(), file.c_str()) != 0) error = errno;
  if (error != 0) unlink(draft.c_str());
  return error;
}

// The thread takes none of the program's signals, and those that it causes, such as SIGXFSZ, end with it.
template <class Work>
std::thread thread_without_signals(Work work) {
  struct Blocked {
    sigset_t before{};
    Blocked() {
      sigset_t all;
      sigfillset(&all);
      pthread_sigmask(SIG_SETMASK, &all, &before);
    }
    ~Blocked() { pthread_sigmask(SIG_SETMASK, &before, nullptr); }
  } const blocked;
  return std::thread([work = std::move(work)] {
    std::fesetenv(FE_DFL_ENV);
    try {
      work();
    } catch (const std::exception&) {
      // Out of memory. The job matters more than its report.
    }
  });
}

// Never freed, since its thread may outlive the exit handlers.
class ReportDelivery {
 public:
  ReportDelivery(JobReport report, std::string directory)
      : report_(std::move(report)), directory_(std::move(directory)) {}

  void start() {
    using namespace std::chrono_literals;
    constexpr double kShareOfRun = 0.004;
    deadline_ = std::chrono::steady_clock::now() +
                std::clamp<planner::Seconds>(report_.run_time * kShareOfRun, 250ms, 2s);
    thread_without_signals([this] {
      const int error = write_new_file(directory_, name_of_report(report_), to_text(report_));
      if (error != 0) complain(std::generic_category().message(error));
      written_.set_value();
    }).detach();
  }

  void await() {
    // A forked child has the exit handler, but not the thread.
    if (getpid() != owner_ || done_.wait_until(deadline_) == std::future_status::ready) return;
    thread_without_signals([this] { complain("it does not answer"); }).join();
  }

 private:
  void complain(std::string_view cause) {
    if (!complained_.exchange(true)) say(fmt::format("cannot save the report in {}: {}", directory_, cause));
  }

  JobReport report_;
  std::string directory_;
  pid_t owner_ = getpid();
  std::chrono::time_point<std::chrono::steady_clock, planner::Seconds> deadline_;
  std::promise<void> written_;
  std::future<void> done_ = written_.get_future();
  std::atomic<bool> complained_ = false;
};

std::vector<ReportDelivery*>& report_deliveries() {
  static auto* const deliveries = new std::vector<ReportDelivery*>();
  return *deliveries;
}

void await_reports() {
  try {
    for (ReportDelivery* delivery : report_deliveries()) delivery->await();
  } catch (const std::exception&) {
    // No thread could be started to say so.
  }
}

}  // namespace

void drop_report(const JobReport& report, const std::string& directory) {
  const int saved_errno = errno;
  try {
    // The program may change its directory while the thread runs.
    auto delivery =
        std::make_unique<ReportDelivery>(with_identity(report), std::filesystem::absolute(directory));
    report_deliveries().reserve(report_deliveries().size() + 1);
    delivery->start();
    report_deliveries().push_back(delivery.release());
    std::atexit(await_reports);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "treefold: cannot save the report: %s\n", error.what());
  }
  errno = saved_errno;
}

}  // namespace treefold::runtime
