#include "apps/treefold/command.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <CLI/CLI.hpp>
#include <cstdio>

#include <fcntl.h>
#include <unistd.h>
#include "apps/treefold/job.hpp"
#include "apps/treefold/picture_file.hpp"
#include "planner/formats/text.hpp"

namespace treefold::command {
namespace {

constexpr int kUsageStatus = 2;
constexpr const char* kMpiGroup = "Subcommands to start with mpirun";

// Every rank of a job has the same arguments, and one of them is enough to say what is wrong.
int reject_arguments(const CLI::App& app, const std::string& cause) {
  const std::vector<CLI::App*> chosen = app.get_subcommands();
  const std::string message =
      fmt::format("{}; see treefold {}--help", cause, chosen.empty() ? "" : chosen.front()->get_name() + ' ');
  if (!chosen.empty() && chosen.front()->get_group() == kMpiGroup && started_by_launcher()) {
    std::ignore = run_job([&] { throw planner::InputError(message); });
  } else {
    print_error(message);
  }
  return kUsageStatus;
}

std::string usage_fault(const CLI::App& app, const CLI::ParseError& error) {
  if (!app.get_subcommands().empty()) return planner::printable(error.what());
  const std::vector<std::string> unknown = app.remaining();
  return unknown.empty() ? "a subcommand is needed"
                         : fmt::format("{} is not a subcommand", planner::in_quotes(unknown.front()));
}

std::function<void(const std::string&)> rejecting(const std::string& names,
                                                  const std::function<void(const std::string&)>& read) {
  return [read, name = names.substr(names.rfind(',') + 1)](const std::string& text) {
    try {
      read(text);
    } catch (const planner::InputError& error) {
      throw CLI::ValidationError(name, error.what());
    }
  };
}

std::string standard_output;  // where it leads, once an output has taken it

std::string take_standard_output() {
  if (!standard_output.empty()) throw planner::InputError("only one file can go to standard output");
  const int descriptor = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  if (descriptor < 0) throw planner::InputError("standard output is closed");
  dup2(STDERR_FILENO, STDOUT_FILENO);
  return standard_output = fmt::format("/dev/fd/{}", descriptor);
}

std::string output_path(const std::string& text) {
  if (text.empty()) throw planner::InputError("the file name is empty");
  return text == "-" ? take_standard_output() : text;
}

}  // namespace

void exit_with(int status) { throw CLI::RuntimeError(status); }
bool is_standard_output(const std::string& path) { return !path.empty() && path == standard_output; }

Option Option::required() { return Option(option_->required()); }
Option Option::excludes(Option other) { return Option(option_->excludes(other.option_)); }
Option Option::needs(Option other) { return Option(option_->needs(other.option_)); }

Command Command::subcommand(const std::string& name, const std::string& summary, const std::string& example) {
  std::string footer = example.find('\n') == std::string::npos ? "Example:" : "Examples:";
  for (const std::string& line : CLI::detail::split(example, '\n')) footer += "\n  " + line;
  return Command(*app_->add_subcommand(name, summary)->footer(footer));
}

Option Command::option(const std::string& names, const std::string& placeholder, const std::string& help,
                       const std::function<void(const std::string&)>& read) {
  return Option(
      app_->add_option_function<std::string>(names, rejecting(names, read), help)->type_name(placeholder));
}

Option Command::repeated(const std::string& names, const std::string& placeholder, const std::string& help,
                         const std::function<void(const std::string&)>& read) {
  return Option(app_->add_option(names, help)
                    ->type_name(placeholder)
                    ->expected(1)
                    ->take_all()
                    ->each(rejecting(names, read)));
}

Option Command::flag(const std::string& names, bool& value, const std::string& help) {
  return Option(app_->add_flag_callback(
      names, [&value] { value = true; }, help));
}

Option Command::file(const std::string& names, std::string& path, const std::string& help) {
  return option(names, names.starts_with('-') ? "FILE" : "", help, [&path](const std::string& text) {
    if (text.empty()) throw planner::InputError("the file name is empty");
    path = text == "-" ? "/dev/stdin" : text;
  });
}

Option Command::operands(const std::string& name, std::vector<std::string>& values, const std::string& help) {
  return Option(app_->add_option(name, values, help)->type_name(""));
}

Option Command::picture(const std::string& names, std::string& path, const std::string& help) {
  return option(names, "FILE", help, [&path](const std::string& text) { path = output_path(text); });
}

Option Command::output(const std::string& names, std::string& path, const std::string& help) {
  return option(names, "FILE", help, [&path](const std::string& text) {
    if (picture_named(text)) {
      throw planner::InputError(fmt::format(
          "this saves data, not a picture; name another file, and draw it with `treefold show FILE -o {}`",
          planner::printable(text)));
    }
    path = output_path(text);
  });
}

void Command::limits(const std::string& text) {
  app_->footer(fmt::format("Limits: {}\n\n{}", text, app_->get_footer()));
}

Option Command::choice(const std::string& names, std::string& value, const std::vector<std::string>& choices,
                       const std::string& help) {
  const std::string list = fmt::format("{}", fmt::join(choices, ", "));
  return option(
      names, "NAME", fmt::format("{}: {}", help, list), [&value, choices, list](const std::string& text) {
        if (std::find(choices.begin(), choices.end(), text) == choices.end()) {
          throw planner::InputError(fmt::format("{} is not one of {}", planner::in_quotes(text), list));
        }
        value = text;
      });
}

void Command::runs(const std::function<void()>& body) { app_->callback(body); }

void Command::runs_under_mpi(const std::function<void()>& body) {
  app_->group(kMpiGroup)->callback([body] {
    if (!run_job(body)) throw CLI::RuntimeError(EXIT_FAILURE);
  });
}

int run_command_line(int argc, char** argv, const std::function<void(Command)>& add_subcommands) {
  CLI::App app("Treefold: MPI reductions planned for the machine they run on.", "treefold");
  app.set_version_flag("--version", "treefold " TREEFOLD_VERSION);
  app.require_subcommand(1);
  add_subcommands(Command(app));
  app.footer(
      "Example:\n"
      "  mpirun treefold measure -o cluster.json\n"
      "  treefold plan --profile cluster.json --size 1MiB -o plan.json\n"
      "  mpirun treefold run plan.json");
  try {
    app.parse(argc, argv);
  } catch (const CLI::RuntimeError& reported) {
    return reported.get_exit_code();
  } catch (const CLI::Success& help_or_version) {
    app.exit(help_or_version);
  } catch (const CLI::ParseError& error) {
    return reject_arguments(app, usage_fault(app, error));
  } catch (const std::exception& error) {
    print_error(message_of(error));
    return EXIT_FAILURE;
  }
  if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return EXIT_SUCCESS;
  print_error("cannot write to standard output");
  return EXIT_FAILURE;
}

}  // namespace treefold::command
