#include "runtime/calls/recorder.hpp"

#include "runtime/base/clock.hpp"
#include "runtime/base/count_range.hpp"
#include "runtime/calls/journal.hpp"
#include "runtime/session/progress.hpp"

namespace treefold::runtime {
namespace {

Seconds time_barrier(MPI_Comm comm, const Session& session) {
  const Seconds start = clock_now();
  MPI_Request request = MPI_REQUEST_NULL;
  check(PMPI_Ibarrier(comm, &request));
  wait_for_all_ranks(request, comm, session.settings().watchdog);
  return clock_now() - start;
}

// Judged by the first two ranks and the last, which is enough to tell a grid's rows from its columns.
Rank stride_of(MPI_Comm comm, Rank ranks) {
  if (comm == MPI_COMM_WORLD || ranks == 1) return 1;
  MPI_Group own = MPI_GROUP_NULL;
  MPI_Group world = MPI_GROUP_NULL;
  PMPI_Comm_group(comm, &own);
  PMPI_Comm_group(MPI_COMM_WORLD, &world);
  const std::array<int, 3> here{0, 1, ranks - 1};
  std::array<int, 3> there{};
  PMPI_Group_translate_ranks(own, here.size(), here.data(), world, there.data());
  PMPI_Group_free(&own);
  PMPI_Group_free(&world);
  const std::int64_t stride = there[1] - there[0];
  return stride > 0 && there[2] == there[0] + stride * (ranks - 1) ? static_cast<Rank>(stride) : 0;
}

std::string operator_name(MPI_Op op) {
  if (is_predefined(op)) return std::string(predefined_name(op));
  const std::string id = operator_id(op);
  return id.empty() ? std::string(CallKind::kUnnamedOperator) : id;
}

// A program names its own types as it likes, and not alike on every rank.
std::string type_name(MPI_Datatype type) {
  std::array<char, MPI_MAX_OBJECT_NAME> name{};
  int length = 0;
  PMPI_Type_get_name(type, name.data(), &length);
  return std::string_view(name.data()).starts_with("MPI_") ? name.data() : "derived";
}

}  // namespace

CallKind open_in_journal(const Call& call, const Decision& decision) {
  const Session& session = *decision.session;
  open_journal(call.comm, session.settings().record);
  const bool reduces = is_reduction(call.collective);
  return {call.collective,
          session.size(),
          stride_of(call.comm, session.size()),
          reduces ? operator_name(call.op) : "none",
          decision.op.opaque() ? "object"
          : reduces            ? type_name(call.type)
                               : "MPI_BYTE",
          CountRange::around(decision.arguments.count * decision.op.element()).least};
}

int run_and_record(Call call, Decision decision, const CallRunner& run) {
  call.caller_forwards = false;  // or stock MPI's time would be missed
  const Session& session = *decision.session;
  CallSums share{.calls = session.rank() == 0 ? 1 : 0,
                 .largest = decision.arguments.count * decision.op.element()};
  // The second barrier is what the first would have taken with nobody late.
  const Seconds waited = time_barrier(call.comm, session);
  share.late = (waited - time_barrier(call.comm, session)) / session.size();

  decision.op.time_into(&share.combines);
  const Seconds start = clock_now();
  const int code = run(call, decision);
  share.time = (clock_now() - start) / session.size();

  add_to_journal(open_in_journal(call, decision), share);
  return code;
}

}  // namespace treefold::runtime
