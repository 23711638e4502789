#include <fmt/format.h>

#include "apps/treefold/job.hpp"
#include "apps/treefold/measuring.hpp"
#include "apps/treefold/subcommands.hpp"
#include "planner/formats/files.hpp"
#include "planner/pictures/render/render.hpp"
#include "planner/pictures/reports.hpp"
#include "runtime/base/clock.hpp"
#include "runtime/measure/measure.hpp"
#include "runtime/session/directory.hpp"

namespace treefold::command {

planner::Profile measure_job() {
  runtime::Session& session = runtime::session_of(MPI_COMM_WORLD);
  const planner::Seconds start = runtime::clock_now();
  planner::Profile profile = runtime::measure(session.links(), session.placements());
  const bool crowded = !runtime::on_all_ranks(!session.links().crowded(), MPI_COMM_WORLD);
  if (world_rank() != 0) return profile;
  fmt::print(stderr, "treefold: measured {} on {} in {}\n", pictures::counted(world_size(), "rank"),
             pictures::counted(profile.hosts.size(), "host"),
             planner::format_time(runtime::clock_now() - start));
  if (world_size() == 1) print_error("one rank has no links to measure; start more with mpirun");
  if (crowded) print_error("ranks outnumber cores, so times include waiting for a core");
  return profile;
}

void check_outputs(std::initializer_list<std::string> paths) {
  from_first_rank([&] {
    for (const std::string& path : paths) {
      if (!path.empty()) planner::check_writable(path);
    }
    return std::string();
  });
}

void add_measure(Command treefold) {
  auto output = std::make_shared<std::string>();
  Command command = treefold.subcommand("measure", "Measure what links and combines cost on this job's hosts",
                                        "mpirun treefold measure -o cluster.json\n"
                                        "mpirun -x TREEFOLD_PROFILE=cluster.json ./app");
  command.file("-o,--output", *output, "Save the profile, for TREEFOLD_PROFILE");
  command.runs_under_mpi([output] {
    check_outputs({*output});
    const planner::Profile profile = measure_job();
    if (world_rank() != 0) return;
    if (!output->empty()) planner::write_text(*output, to_text(profile));
    fmt::print("{}", to_terminal(pictures::profile_report(profile, pictures::TreeDetail::Screenful,
                                                          output->empty() ? "This job" : *output),
                                 pictures::TreeDetail::Screenful));
  });
}

}  // namespace treefold::command
