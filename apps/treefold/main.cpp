#include "apps/treefold/subcommands.hpp"

// SimGrid loads the program as a library and looks this name up.
// NOLINTNEXTLINE(bugprone-exception-escape): run_command_line catches what the lambda throws
__attribute__((visibility("default"))) int main(int argc, char** argv) {
  using namespace treefold::command;
  return run_command_line(argc, argv, [](Command treefold) {
    add_measure(treefold);
    add_plan(treefold);
    add_run(treefold);
    add_show(treefold);
    add_schedule(treefold);
    add_tune(treefold);
    add_summarize(treefold);
    add_info(treefold);
  });
}
