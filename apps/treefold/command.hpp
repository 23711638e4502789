#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "planner/formats/units.hpp"

namespace CLI {
class App;
class Option;
}  // namespace CLI

// How a subcommand declares its arguments. CLI11 does the parsing; behind this header it is compiled once,
// and every subcommand reads numbers, sizes and times alike.
namespace treefold::command {

class Option {
 public:
  explicit Option(CLI::Option* option) : option_(option) {}

  Option required();
  Option excludes(Option other);
  Option needs(Option other);

 private:
  CLI::Option* option_;
};

// `names` is as in "-o,--output"; a name without dashes is positional. A value keeps its default unless the
// option is given, and may be a std::optional.
class Command {
 public:
  explicit Command(CLI::App& app) : app_(&app) {}

  // `example` is one or more lines, shown at the end of --help.
  Command subcommand(const std::string& name, const std::string& summary, const std::string& example);

  // `read` throws InputError for a bad value.
  Option option(const std::string& names, const std::string& placeholder, const std::string& help,
                const std::function<void(const std::string&)>& read);
  // The same, for an option that may be given several times.
  Option repeated(const std::string& names, const std::string& placeholder, const std::string& help,
                  const std::function<void(const std::string&)>& read);
  Option flag(const std::string& names, bool& value, const std::string& help);
  // A file to read, where "-" is standard input.
  Option file(const std::string& names, std::string& path, const std::string& help);
  // Any number of positional arguments.
  Option operands(const std::string& name, std::vector<std::string>& values, const std::string& help);
  // A file to write. "-" is standard output, and what would be printed then goes to standard error.
  Option picture(const std::string& names, std::string& path, const std::string& help);
  // The same for data, so a name such as x.html is refused.
  Option output(const std::string& names, std::string& path, const std::string& help);
  Option choice(const std::string& names, std::string& value, const std::vector<std::string>& choices,
                const std::string& help);

  template <class Value>
  Option integer(const std::string& names, Value& value, std::int64_t least, std::int64_t most,
                 const std::string& help) {
    return option(names, "N", help, [&value, least, most](const std::string& text) {
      value = planner::parse_integer(text, least, most);
    });
  }

  template <class Value>
  Option size(const std::string& names, Value& value, const std::string& help) {
    return option(names, "SIZE", help,
                  [&value](const std::string& text) { value = planner::parse_size(text); });
  }

  template <class Value>
  Option time(const std::string& names, Value& value, const std::string& help) {
    return option(names, "TIME", help,
                  [&value](const std::string& text) { value = planner::parse_time(text); });
  }

  // Shown at the end of --help.
  void limits(const std::string& text);

  // What the subcommand does. An exception becomes one message and exit status 1.
  void runs(const std::function<void()>& body);
  // The same on every rank of an MPI job; see run_job.
  void runs_under_mpi(const std::function<void()>& body);

 private:
  CLI::App* app_;
};

// Ends a subcommand that has said all there is to say.
[[noreturn]] void exit_with(int status);

// Whether Command::output made this path from "-".
bool is_standard_output(const std::string& path);

// Parses the arguments, runs the subcommand that they name, and gives the exit status.
int run_command_line(int argc, char** argv, const std::function<void(Command)>& add_subcommands);

}  // namespace treefold::command
