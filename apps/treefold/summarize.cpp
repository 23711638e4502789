#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <set>

#include "apps/treefold/job.hpp"
#include "apps/treefold/picture_file.hpp"
#include "apps/treefold/subcommands.hpp"
#include "planner/formats/files.hpp"
#include "planner/formats/text.hpp"
#include "planner/pictures/reports.hpp"

namespace treefold::command {
namespace {

namespace fs = std::filesystem;
using planner::InputError;

constexpr std::size_t kLargestReport = 64 << 10;
constexpr std::size_t kMostSkipsNamed = 10;

struct SummarizeOptions {
  std::vector<std::string> places;
  std::string output;
  bool all = false;
};

// Every user can write into a directory of reports, so nothing in it may stop the summary or make it wait.
class ReportCollector {
 public:
  explicit ReportCollector(bool names_all_skips)
      : most_named_(names_all_skips ? SIZE_MAX : kMostSkipsNamed) {}

  void add(const fs::path& place) {
    std::error_code error;
    const fs::path real = fs::canonical(place, error);
    if (!error && !fs::is_directory(real, error)) return add_file(real);
    if (!error) error = add_directory(place);
    if (error) throw InputError(cannot_read(place, error.message()));
    while (!subdirectories_.empty()) {
      const fs::path next = std::move(subdirectories_.back());
      subdirectories_.pop_back();
      if (const std::error_code inner = add_directory(next)) skip(cannot_read(next, inner.message()));
    }
  }

  advice::SiteSummary finish() {
    if (skipped_ > most_named_)
      print_error(fmt::format("skipped {} more; --all names them", skipped_ - most_named_));
    if (summary_.reports == 0) throw InputError("there is no report; jobs leave them in TREEFOLD_REPORT_DIR");
    return std::move(summary_);
  }

 private:
  static std::string cannot_read(const fs::path& path, std::string_view cause) {
    return fmt::format("{}: {}", planner::printable(path.native()), cause);
  }

  void skip(const std::string& cause) {
    if (skipped_++ < most_named_) print_error("skipped " + cause);
  }

  // A name that starts with a dot is a report that is still being written.
  std::error_code add_directory(const fs::path& directory) {
    std::error_code error;
    for (fs::directory_iterator entry(directory, error), end; entry != end; entry.increment(error)) {
      const fs::path& path = entry->path();
      if (path.filename().native().starts_with('.')) continue;
      if (std::error_code gone; !entry->is_symlink(gone) && entry->is_directory(gone)) {
        subdirectories_.push_back(path);
      } else if (path.native().ends_with(".json")) {
        add_file(path);
      }
    }
    return error;
  }

  void add_file(const fs::path& path) try {
    const int descriptor = open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
      return skip(
          cannot_read(path, errno == ELOOP ? "it is a link" : std::generic_category().message(errno)));
    struct stat status {};
    const bool is_plain = fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
    const ssize_t length = is_plain ? read(descriptor, buffer_.data(), buffer_.size()) : 0;
    const int error = errno;
    close(descriptor);
    if (!is_plain) return skip(cannot_read(path, "it is not a plain file"));
    if (!seen_.emplace(status.st_dev, status.st_ino).second) return;
    if (length < 0) return skip(cannot_read(path, std::generic_category().message(error)));
    if (std::cmp_greater(length, kLargestReport))
      return skip(cannot_read(path, "it is too large for a report"));
    summary_.add(planner::parse_job_report(planner::decode_text(buffer_.substr(0, length), path.native()),
                                           path.native()));
  } catch (const InputError& error) {
    skip(error.what());
  }

  advice::SiteSummary summary_;
  std::vector<fs::path> subdirectories_;
  std::set<std::pair<dev_t, ino_t>> seen_;  // so that directories which overlap count once
  std::string buffer_ = std::string(kLargestReport + 1, '\0');
  std::size_t skipped_ = 0;
  std::size_t most_named_;
};

void summarize(const SummarizeOptions& options) {
  if (!options.output.empty()) {
    if (!is_standard_output(options.output) && picture_named(options.output) != PictureFormat::Html)
      throw InputError("--output saves a page, so end its name in .html");
    planner::check_writable(options.output);
  }
  ReportCollector collector(options.all);
  for (const std::string& place : options.places) collector.add(place);
  const advice::SiteSummary summary = collector.finish();
  const auto detail = options.all ? pictures::TreeDetail::All : pictures::TreeDetail::Screenful;
  fmt::print("{}", rendered(site_report(summary, detail, options.all), PictureFormat::Text, detail));
  if (options.output.empty()) return;
  planner::write_text(options.output,
                      rendered(site_report(summary, detail, true), PictureFormat::Html, detail));
}

}  // namespace

void add_summarize(Command treefold) {
  const auto options = std::make_shared<SummarizeOptions>();
  Command command =
      treefold.subcommand("summarize", "Sum up the reports that jobs left in TREEFOLD_REPORT_DIR",
                          "treefold summarize /var/spool/treefold -o summary.html");
  command
      .operands("DIR", options->places,
                "Directories of reports, with their subdirectories, or single reports")
      .required();
  command.picture("-o,--output", options->output, "Also draw the summary as an HTML page");
  command.flag("--all", options->all, "List every program, every collective and every skipped file");
  command.limits(fmt::format("reports of {} KiB, in any number.", kLargestReport >> 10));
  command.runs([options] { summarize(*options); });
}

}  // namespace treefold::command
