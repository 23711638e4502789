#include "runtime/settings/site_settings.hpp"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <cstdlib>
#include <filesystem>

#include "planner/formats/files.hpp"
#include "planner/formats/lines.hpp"
#include "planner/formats/name_pattern.hpp"
#include "planner/formats/text.hpp"
#include "planner/formats/units.hpp"
#include "runtime/loader/module.hpp"
#include "runtime/loader/trust.hpp"
#include "runtime/platform/launcher.hpp"
#include "runtime/settings/settings.hpp"

namespace treefold::runtime {
namespace {

using planner::without_blanks;

constexpr const char* kSiteFileVariable = "TREEFOLD_SITE_FILE";
constexpr int kSiteFileVersion = 1;
constexpr off_t kLargestSiteFile = 1 << 20;

// The folder above the lib or bin that holds the file, which may lie deeper, as in lib/x86_64-linux-gnu.
std::filesystem::path prefix_of(const loader::Module& module) {
  constexpr int kDeepest = 3;
  std::error_code error;
  const auto own =
      std::filesystem::canonical(*module.file() != '\0' ? module.file() : "/proc/self/exe", error)
          .parent_path();
  auto folder = own;
  for (int depth = 0; depth < kDeepest; ++depth, folder = folder.parent_path()) {
    const std::string name = folder.filename();
    if (name == "lib" || name == "lib64" || name == "bin") return folder.parent_path();
  }
  return own.parent_path();
}

// Reads the file line by line. Its errors name the cause alone.
class SiteFileParser {
 public:
  explicit SiteFileParser(const JobPlace& place) : place_(place) {}

  void read_line(std::string_view line, std::size_t number) {
    if (has_version_ && line.starts_with('[')) line = without_blanks(read_section(line));
    if (line.empty() || line.starts_with('#')) return;
    if (line.starts_with("export ")) line = without_blanks(line.substr(line.find(' ')));
    const std::size_t equals = line.find('=');
    const std::string name(without_blanks(line.substr(0, equals)));
    if (!has_version_ && planner::in_lower_case(name) != "version")
      fail(fmt::format("a site file starts with version={}", kSiteFileVersion));
    if (equals == line.npos) fail(planner::in_quotes(line) + " is neither NAME=VALUE nor a [section]");
    const std::string value(value_in(line.substr(equals + 1)));
    if (!has_version_) return read_version(value);
    check_setting(name, value);
    settings.push_back({name, value, number, section_, applies_});
  }

  std::vector<SiteSetting> settings;

 private:
  [[noreturn]] static void fail(const std::string& cause) { throw planner::InputError(cause); }

  // As in a shell, quotation marks may enclose it, and a # after a blank starts a comment.
  static std::string_view value_in(std::string_view text) {
    const std::string_view value = without_blanks(text);
    if (value.starts_with("\u201c") || value.starts_with("\u2018")) fail("a curly quotation mark; use \"");
    if (!value.starts_with('"') && !value.starts_with('\''))
      return without_blanks(text.substr(0, std::min(text.find(" #"), text.find("\t#"))));
    const std::size_t close = value.find(value[0], 1);
    if (close == value.npos) fail("the closing quotation mark is missing");
    const std::string_view rest = without_blanks(value.substr(close + 1));
    if (!rest.empty() && !rest.starts_with('#')) fail(planner::in_quotes(rest) + " follows the value");
    return value.substr(1, close - 1);
  }

  void read_version(const std::string& value) {
    if (planner::parse_integer(value, 1, INT_MAX) > kSiteFileVersion) {
      fail(fmt::format("version {} is newer than this Treefold reads ({}); upgrade Treefold", value,
                       kSiteFileVersion));
    }
    has_version_ = true;
  }

  static void check_setting(const std::string& name, const std::string& value) {
    if (name == kSiteFileVariable) fail("a site file cannot name another");
    if (value.find('$') != value.npos)
      fail(planner::in_quotes(value) + " has a $, but nothing is expanded here");
    if (value.find(" TREEFOLD_") != value.npos) fail("each setting needs a line of its own");
    const auto table = setting_table();
    const auto setting = std::ranges::find(table, name, &Setting::name);
    if (setting == table.end()) fail(read_settings({{name, value}}).complaints.at(0));
    try {
      Settings scratch;
      if (!value.empty()) setting->read(scratch, value);
    } catch (const planner::InputError& error) {
      fail(fmt::format("{}={}: {}", name, value, error.what()));
    }
  }

  // Returns the rest of the line.
  std::string_view read_section(std::string_view line) {
    std::size_t close = 0;
    for (int open = 0; close < line.size(); ++close) {
      open += (line[close] == '[' ? 1 : 0) - (line[close] == ']' ? 1 : 0);
      if (open == 0) break;
    }
    if (close == line.size()) fail(planner::in_quotes(line) + " has [ without ]");
    section_ = line.substr(0, close + 1);
    const std::string_view inside = without_blanks(line.substr(1, close - 1));
    const std::size_t gap = std::min(inside.find_first_of(" \t=:"), inside.size());
    const std::size_t start = std::min(inside.find_first_not_of(" \t=:", gap), inside.size());
    applies_ = selects(planner::in_lower_case(inside.substr(0, gap)), inside.substr(start));
    return line.substr(close + 1);
  }

  [[nodiscard]] bool selects(const std::string& kind, std::string_view patterns) const {
    using planner::matches_any;
    if (!patterns.empty()) {
      if (kind == "partition") return matches_any(patterns, place_.partition) && !place_.partition.empty();
      if (kind == "program") return matches_any(patterns, place_.program);
      if (kind == "host") {
        const std::string lower = planner::in_lower_case(patterns);
        const std::string host = planner::in_lower_case(place_.host);
        return matches_any(lower, host) || matches_any(lower, host.substr(0, host.find('.')));
      }
    }
    fail(planner::in_quotes(section_) + " is not [partition NAMES], [host NAMES] or [program NAMES]");
  }

  const JobPlace& place_;
  bool has_version_ = false;
  std::string section_;
  bool applies_ = true;
};

// False if it may be absent, and is. Only a plain file is opened, since a pipe would make the job wait.
bool is_site_file_there(const SiteFile& file, std::vector<std::string>& passed_over) {
  const auto reject = [&](std::string_view cause) {
    throw planner::InputError(fmt::format("cannot read {}: {}", planner::printable(file.path), cause));
  };
  struct stat status {};
  if (stat(file.path.c_str(), &status) != 0) {
    if (!file.required && (errno == ENOENT || errno == ENOTDIR)) return false;
    reject(std::generic_category().message(errno));
  }
  if (file.path == "/dev/null") return true;
  if (!loader::is_trusted(file.path.c_str())) {
    if (file.required) reject(loader::kWhyNotTrusted);
    passed_over.push_back(fmt::format("ignoring {}: {}", file.path, loader::kWhyNotTrusted));
    return false;
  }
  if (!S_ISREG(status.st_mode)) reject("it is not a plain file");
  if (status.st_size > kLargestSiteFile) reject("it is over the limit of 1 MiB");
  return true;
}

}  // namespace

std::vector<SiteFile> possible_site_files() {
  if (std::string named(value_of_variable(kSiteFileVariable)); !named.empty())
    return {{std::move(named), "TREEFOLD_SITE_FILE names it", true}};
  std::vector<SiteFile> files{{"/etc/treefold.conf", "the installation has none of its own"}};
  const auto try_first = [&](const std::optional<loader::Module>& module, std::string_view reason) {
    const std::filesystem::path prefix = module ? prefix_of(*module) : "";
    if (prefix.has_relative_path() && files.front().path != prefix / "etc/treefold.conf")
      files.insert(files.begin(), {prefix / "etc/treefold.conf", reason});
  };
  try_first(loader::module_holding(&kSiteFileVersion), "it belongs to this installation");
  try_first(loader::module_named("libtreefold_site."), "it belongs to the site's preload");
  return files;
}

JobPlace place_of_this_process() {
  std::array<char, HOST_NAME_MAX + 1> host{};
  gethostname(host.data(), HOST_NAME_MAX);
  const std::string named(value_of_variable("TREEFOLD_HOST"));
  return {std::string(value_of_variable("SLURM_JOB_PARTITION")), named.empty() ? host.data() : named,
          program_invocation_short_name};
}

SiteSettings read_site_settings(const JobPlace& place) {
  const std::vector<SiteFile> files = possible_site_files();
  std::vector<std::string> passed_over;
  const auto file =
      std::ranges::find_if(files, [&](const SiteFile& one) { return is_site_file_there(one, passed_over); });
  if (file == files.end()) return {.passed_over = passed_over};
  const std::string text = planner::without_paste_marks(planner::read_text(file->path));
  SiteFileParser parser(place);
  planner::Lines lines(text, file->path);
  try {
    while (const auto line = lines.next()) parser.read_line(*line, lines.number());
  } catch (const planner::InputError& error) {
    lines.fail(planner::printable(error.what()));
  }
  return {*file, std::move(parser.settings), passed_over};
}

SiteDefaults site_defaults() {
  SiteDefaults defaults;
  try {
    const SiteSettings site = read_site_settings(place_of_this_process());
    defaults.passed_over = site.passed_over;
    for (const SiteSetting& setting : site.settings) {
      if (setting.applies && std::getenv(setting.name.c_str()) == nullptr)
        defaults.values[setting.name] = setting.value;
    }
  } catch (const planner::InputError& error) {
    defaults.fault = error.what();
  }
  std::erase_if(defaults.values, [](const auto& entry) { return entry.second.empty(); });
  return defaults;
}

}  // namespace treefold::runtime
