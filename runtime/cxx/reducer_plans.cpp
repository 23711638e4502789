// Makes, saves and loads a Reducer's plans. Every rank returns, or every rank throws.
#include "runtime/cxx/reducer_plans.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "planner/formats/describe.hpp"
#include "planner/formats/files.hpp"
#include "planner/formats/units.hpp"
#include "runtime/comm/waiting.hpp"
#include "runtime/cxx/errors.hpp"
#include "runtime/cxx/failures.hpp"
#include "runtime/cxx/sample_costs.hpp"
#include "runtime/measure/measure.hpp"

namespace treefold::runtime {
namespace {

// Once all ranks are here, the blocking collectives that follow cannot hold up a reduction in flight.
Session& settled_session(MPI_Comm comm) {
  Session& session = session_or_error(comm);
  Async<> barrier = session.service().barrier();
  drive_until(session.crowded(), [&] { return barrier.poll(); });
  return session;
}

std::vector<SampleCosts> costs_of_all_ranks(const detail::Object& sample, detail::Merger& op, Rank rank,
                                            MPI_Comm comm) {
  FirstFailure failure;
  SampleCosts mine;
  failure.attempt(rank, [&] { mine = time_sample(sample, op); });
  std::vector<SampleCosts> all = gather_all(mine, comm);
  if (const auto failed = std::ranges::find(all, 0, &SampleCosts::bytes); failed != all.end()) {
    const auto first = static_cast<Rank>(failed - all.begin());
    failure.note({first, broadcast_text(failure.any() ? failure.get().what : "", first, comm)});
  }
  failure.rethrow();
  return all;
}

template <class T>
T median_of(std::vector<SampleCosts> costs, T SampleCosts::*field) {
  std::ranges::sort(costs, {}, field);
  return costs[costs.size() / 2].*field;
}

planner::Machine measured_machine(Session& session) {
  if (session.machine().measured() || session.size() == 1) return session.machine();
  const std::vector<planner::Placement> placements = session.placements();
  return {measure(session.links(), placements), placements};
}

// Rank 0 does `work`, and all get its text or its error.
template <class Work>
std::string on_first_rank(MPI_Comm comm, Work work) {
  std::string text;
  bool succeeded = true;
  try {
    if (rank_in(comm) == 0) text = work();
  } catch (const std::exception& error) {
    text = error.what();
    succeeded = false;
  }
  text = broadcast_text(std::move(text), 0, comm);
  if (!on_all_ranks(succeeded, comm)) throw Error(MPI_ERR_FILE, text);
  return text;
}

// The first plan for each collective that has these ranks, made to serve every size.
planner::PlanSet fitting_plans(const std::filesystem::path& file, Rank ranks, bool commutative) {
  planner::PlanSet fitting;
  for (planner::PlanRule rule : planner::parse_plans(planner::read_text(file), file.string()).rules) {
    if (!rule.plan || rule.ranks != ranks || has_blocks(rule.collective)) continue;
    if (std::ranges::count(fitting.rules, rule.collective, &planner::PlanRule::collective) > 0) continue;
    if (!commutative && !rule.plan->ordered) {
      throw planner::InputError(
          fmt::format("{}: the plan does not keep rank order, and the operator is not treefold::commutative",
                      file.string()));
    }
    fitting.rules.push_back({.collective = rule.collective,
                             .ranks = ranks,
                             .plan = std::move(rule.plan),
                             .planned_bytes = rule.planned_bytes,
                             .predicted = rule.predicted});
  }
  if (fitting.rules.empty())
    throw planner::InputError(fmt::format("{}: no plan for {} ranks", file.string(), ranks));
  return fitting;
}

}  // namespace
}  // namespace treefold::runtime

namespace treefold::detail {

Plans::Plans(runtime::Session& session, planner::PlanSet plans, std::string origin)
    : plan_cache_(
          {session.plan_cache().sources().machine, std::make_shared<planner::PlanSet>(std::move(plans)), {}},
          session.rank()),
      origin_(std::move(origin)) {}

std::shared_ptr<const Plans> measure_plans(const Object& sample, Merger& op, MPI_Comm comm) {
  runtime::Session& session = runtime::settled_session(comm);
  const std::vector<runtime::SampleCosts> costs =
      runtime::costs_of_all_ranks(sample, op, session.rank(), comm);
  const runtime::Bytes bytes = runtime::median_of(costs, &runtime::SampleCosts::bytes);
  const runtime::Seconds t_c = runtime::median_of(costs, &runtime::SampleCosts::merge);
  const planner::Machine machine =
      runtime::measured_machine(session).delayed_by(runtime::median_of(costs, &runtime::SampleCosts::write));

  planner::Problem problem{.element = bytes, .op = {.predefined = false, .commutative = op.commutative}};
  for (const runtime::SampleCosts& cost : costs) {
    const bool typical = cost.merge < 1.25 * t_c;  // smaller differences are noise
    problem.op.cost_by_rank.push_back({.per_call = typical ? t_c : cost.merge});
  }
  planner::PlanSet plans;
  for (const runtime::Collective collective : {runtime::Collective::Reduce, runtime::Collective::Allreduce}) {
    problem.collective = collective;
    planner::TimedPlan best = planner::choose(machine, problem, session.plan_cache().sources().constraints);
    plans.rules.push_back({.collective = collective,
                           .ranks = session.size(),
                           .plan = std::move(best.plan),
                           .planned_bytes = bytes,
                           .predicted = best.time});
  }
  const runtime::Seconds t_m = machine.message_time(session.size() - 1, 0, bytes);
  return std::make_shared<Plans>(session, std::move(plans),
                                 fmt::format("t_c {}, t_m {} for a sample of {}", planner::format_time(t_c),
                                             planner::format_time(t_m), planner::format_size(bytes)));
}

std::shared_ptr<const Plans> load_plans(const std::filesystem::path& file, bool commutative, MPI_Comm comm) {
  runtime::Session& session = runtime::settled_session(comm);
  const std::string text = runtime::on_first_rank(
      comm, [&] { return to_text(runtime::fitting_plans(file, session.size(), commutative)); });
  return std::make_shared<Plans>(session, planner::parse_accepted_plans(text, file.string()),
                                 "loaded from " + file.string());
}

void save_plans(const Plans& plans, const std::filesystem::path& file, MPI_Comm comm) {
  runtime::settled_session(comm);
  runtime::on_first_rank(comm, [&] {
    planner::write_text(file, to_text(plans.set()));
    return std::string();
  });
}

std::string describe(const Plans& plans) {
  std::string text = plans.origin();
  for (const planner::PlanRule& rule : plans.set().rules) {
    text += fmt::format("\n{}: {}", name_of(rule.collective), planner::describe(*rule.plan));
    if (rule.predicted) text += ", predicted " + planner::format_time(*rule.predicted);
  }
  return text;
}

}  // namespace treefold::detail
