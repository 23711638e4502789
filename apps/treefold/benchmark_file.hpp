#pragma once

#include "planner/pictures/reports.hpp"

namespace treefold::command {

// What `treefold-bench --format json` printed. Throws InputError.
pictures::Benchmark parse_benchmark(std::string_view text, std::string_view source);

}  // namespace treefold::command
