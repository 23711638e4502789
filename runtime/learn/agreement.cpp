#include "runtime/learn/agreement.hpp"

#include "runtime/base/clock.hpp"
#include "runtime/executor/workspace.hpp"
#include "runtime/session/waiting.hpp"

namespace treefold::runtime {
namespace {

struct Agreement : Execution {
  bool advance(Patience patience) {
    return trace != nullptr ? Execution::advance(patience, *trace) : Execution::advance(patience);
  }
  std::vector<MeasuredStep>* trace;
};

void agree(Session& session, std::span<double> values, std::vector<MeasuredStep>* trace) {
  const Operator op = Operator::of(MPI_MAX, MPI_DOUBLE, session.links().comm()).value();
  const auto choice = session.plan_cache().choose({.count = values.size(), .in_place = true}, op, {});
  const PreparedProgram& prepared = choice->prepared.value();  // no saved plan forwards a maximum
  const Workspace workspace(Execution::workspace_bytes(prepared, op));
  Agreement agreement{{prepared,
                       op,
                       session.links(),
                       {.output = std::as_writable_bytes(values).data(), .count = values.size()},
                       workspace.data()},
                      trace};
  run_to_end(session, Collective::Allreduce, agreement);
}

}  // namespace

void agree_on_greatest(Session& session, std::span<double> values) { agree(session, values, nullptr); }

AgreementTimes time_agreement(Session& session) {
  double nothing = 0;
  std::vector<MeasuredStep> trace;
  const Seconds start = clock_now();
  agree(session, {&nothing, 1}, &trace);
  AgreementTimes times{.whole = clock_now() - start};
  for (const MeasuredStep& measured : trace) {
    if (measured.step.action == planner::Action::Send &&
        session.machine().route(session.rank(), measured.step.peer).reach == planner::Reach::Network)
      times.send = std::min(times.send, measured.end - measured.start);
  }
  return times;
}

}  // namespace treefold::runtime
