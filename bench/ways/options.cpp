#include "bench/ways/options.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "planner/formats/units.hpp"
#include "runtime/platform/launcher.hpp"

namespace treefold::ways {
namespace {

using Words = std::vector<std::string>;

// A filter on the command line. The first of its choices is the plainest.
struct Filter {
  Words choices;
  Words named;

  [[nodiscard]] bool admits(std::size_t choice) const {
    return named.empty() || std::ranges::count(named, choices[choice]) > 0;
  }
  [[nodiscard]] bool is_pinned_at(std::size_t choice) const { return choice == 0 || !named.empty(); }
};

// Every combination would take too long, so `pinned` of a row's three parts must be plain or named.
std::vector<Row> rows_through(const Filter& ways, const Filter& routines, const Filter& forms, int pinned) {
  std::vector<Row> rows;
  for (std::size_t f = 0; f < forms.choices.size(); ++f) {
    for (std::size_t r = 0; r < routines.choices.size(); ++r) {
      for (std::size_t w = 0; w < ways.choices.size(); ++w) {
        const Row row{&all_ways()[w], static_cast<Routine>(r), static_cast<Form>(f)};
        const planner::Collective collective = collective_of(row.routine);
        // The drop-in has no MPI_Ibcast or MPI_Ibarrier.
        const bool exists =
            row.way->suits(collective) && (row.form == Form::Blocking || is_reduction(collective));
        if (exists && ways.admits(w) && routines.admits(r) && forms.admits(f) &&
            ways.is_pinned_at(w) + routines.is_pinned_at(r) + forms.is_pinned_at(f) >= pinned)
          rows.push_back(row);
      }
    }
  }
  if (rows.empty()) throw planner::InputError("--way, --collective and --form leave nothing to time");
  return rows;
}

planner::Bytes checked_size(const std::string& text) {
  const planner::Bytes size = planner::parse_size(text);
  if (size == 0 || size > kLargestSize)
    throw planner::InputError(fmt::format("size {} is not between 1 B and 256 MiB", text));
  return size;
}

}  // namespace

std::variant<Options, int> parse_options(int argc, char** argv) {
  Options options;
  Filter ways;
  for (const Way& way : all_ways()) ways.choices.emplace_back(way.name);
  Filter routines{{kRoutineNames.begin(), kRoutineNames.end()}};
  Filter forms{{kFormNames.begin(), kFormNames.end()}};
  Words sizes{"8", "64", "512", "4K", "32K", "256K", "2M", "16M"};
  std::string time = "20ms";
  bool brief = false;

  CLI::App app("Times collectives in many ways of calling, and checks the results. Preload the drop-in.",
               "ways_bench");
  CLI::Option* const replay =
      app.add_option("--replay", options.workload, "Time the calls that TREEFOLD_RECORD saved in this file");
  for (const auto& [name, filter] :
       {std::pair{"--way", &ways}, {"--collective", &routines}, {"--form", &forms}})
    app.add_option(name, filter->named, "Only these")
        ->delimiter(',')
        ->check(CLI::IsMember(filter->choices))
        ->excludes(replay);
  app.add_option("--sizes", sizes, "Of a rank's input")
      ->delimiter(',')
      ->capture_default_str()
      ->excludes(replay);
  app.add_option("--time", time, "For each cell")->capture_default_str();
  app.add_flag("--brief", brief, "Vary the way, the collective and the form one at a time");
  app.add_flag("--threads", options.threads, "Ask for MPI_THREAD_MULTIPLE");
  app.add_flag("--pair", options.pair,
               "Time the first two ranks, each on a core of its own, while the others sleep");
  app.add_flag("--limit", options.limit, "Time an allreduce beside two ranks that read each other's buffers")
      ->excludes(replay);
  try {
    app.parse(argc, argv);
    options.rows = rows_through(ways, routines, forms, brief ? 2 : 1);
    for (const std::string& size : sizes) options.sizes.push_back(checked_size(size));
    options.budget = planner::parse_time(time);
    if (options.budget > std::chrono::minutes(1)) throw planner::InputError("--time is more than a minute");
    return options;
  } catch (const CLI::CallForHelp&) {
    if (runtime::launched_first()) fmt::print("{}", app.help());
    return 0;
  } catch (const std::runtime_error& error) {
    if (runtime::launched_first()) fmt::print(stderr, "ways_bench: {}\n", error.what());
    return 2;
  }
}

}  // namespace treefold::ways
