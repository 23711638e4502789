#pragma once

#include "apps/treefold/command.hpp"

// Each subcommand is the file of its name.
namespace treefold::command {

void add_info(Command treefold);
void add_measure(Command treefold);
void add_plan(Command treefold);
void add_run(Command treefold);
void add_schedule(Command treefold);
void add_show(Command treefold);
void add_summarize(Command treefold);
void add_tune(Command treefold);

}  // namespace treefold::command
