#include "runtime/learn/agreement.hpp"

#include "runtime/executor/workspace.hpp"
#include "runtime/session/waiting.hpp"

namespace treefold::runtime {

void agree_on_greatest(Session& session, std::span<double> values) {
  const Operator op = Operator::of(MPI_MAX, MPI_DOUBLE, session.links().comm()).value();
  const auto choice = session.plan_cache().choose({.count = values.size(), .in_place = true}, op, {});
  const PreparedProgram& prepared = choice->prepared.value();  // no saved plan forwards a maximum
  const Workspace workspace(Execution::workspace_bytes(prepared, op));
  Execution execution(prepared, op, session.links(),
                      {.output = std::as_writable_bytes(values).data(), .count = values.size()},
                      workspace.data());
  run_to_end(session, Collective::Allreduce, execution);
}

}  // namespace treefold::runtime
