#include <fmt/format.h>

#include "apps/treefold/job.hpp"
#include "apps/treefold/measuring.hpp"
#include "apps/treefold/question.hpp"
#include "apps/treefold/subcommands.hpp"
#include "planner/formats/files.hpp"
#include "planner/pictures/render/render.hpp"
#include "planner/pictures/reports.hpp"
#include "runtime/comm/admission.hpp"
#include "runtime/measure/measure.hpp"
#include "runtime/platform/clock.hpp"

namespace treefold::command {

planner::Profile measure_job() {
  runtime::Session& session = runtime::session_of(MPI_COMM_WORLD);
  const planner::Seconds start = runtime::clock_now();
  planner::Profile profile = runtime::measure(session.links(), session.placements());
  const bool crowded = !runtime::on_all_ranks(!session.links().crowded(), MPI_COMM_WORLD);
  if (world_rank() != 0) return profile;
  fmt::print(stderr, "treefold: measured {} on {} in {}\n", planner::counted(world_size(), "rank"),
             planner::counted(profile.hosts.size(), "host"),
             planner::format_time(runtime::clock_now() - start));
  if (world_size() == 1) print_error("one rank has no links to measure; start more with mpirun");
  if (crowded) print_error("ranks outnumber cores, so times include waiting for a core");
  return profile;
}

void add_measure(Command treefold) {
  auto output = std::make_shared<std::string>();
  Command command = treefold.subcommand("measure", "Measure what links and combines cost on this job's hosts",
                                        "mpirun treefold measure -o cluster.json\n"
                                        "mpirun -x TREEFOLD_PROFILE=cluster.json ./app");
  command.output("-o,--output", *output, "Save the profile, for TREEFOLD_PROFILE");
  auto asked = std::make_shared<QuestionOptions>();
  asked->add_to(command);
  command.limits(fmt::format("trees for {} ranks; files of {} MiB.", advice::kMostRanksPlanned,
                             planner::kMaxFileSize >> 20));
  command.runs_under_mpi([output, asked] {
    pictures::Question question;
    from_first_rank([&] {
      if (!output->empty()) planner::check_output(*output, asked->workload);
      question = asked->read();
      return std::string();
    });
    const planner::Profile profile = measure_job();
    if (world_rank() != 0) return;
    if (!output->empty()) planner::write_text(*output, to_text(profile));
    const std::string name = output->empty() || is_standard_output(*output) ? "This job" : *output;
    constexpr auto kDetail = pictures::TreeDetail::Screenful;
    fmt::print("{}", to_terminal(pictures::profile_report(profile, kDetail, name, question), kDetail));
  });
}

}  // namespace treefold::command
