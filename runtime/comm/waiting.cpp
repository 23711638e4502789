#include "runtime/comm/waiting.hpp"

#include "runtime/mpi/stock.hpp"
#include "runtime/operators/stand_ins.hpp"

namespace treefold::runtime {

int run_on_stock_in(const Session& session, const Call& call) {
  const ProcessSet& process_set = *session.process_set();
  if (!platform::kPollsAreCheap || mpi_traits().has_progress_hook() || !process_set.bootstrap().links_api)
    return run_on_stock(call);
  Call as_request = call;
  std::vector<int> blocks;
  for (Rank rank = 0; has_blocks(call.collective) && rank < session.size(); ++rank) {
    if (call.block(rank) > INT_MAX) return run_on_stock(call);
    blocks.push_back(static_cast<int>(call.block(rank)));
  }
  as_request.counts = blocks.data();
  std::vector<MPI_Request> requests;
  const int code = start_on_stock(as_request, op_for_stock_mpi(call.op, call.type), requests);
  return code != MPI_SUCCESS ? code : wait_on_stock(requests);
}

int test_on_stock(std::vector<MPI_Request>& requests, bool& done) {
  TaskQueue::drive_all(true);
  int flag = 0;
  const int code = may_throw_to_program([&] {
    return PMPI_Testall(static_cast<int>(requests.size()), requests.data(), &flag, MPI_STATUSES_IGNORE);
  });
  done = flag != 0 || code != MPI_SUCCESS;
  return code;
}

int wait_on_stock(std::vector<MPI_Request>& requests) {
  for (bool done = false; TaskQueue::any_is_busy(); sched_yield()) {
    const int code = test_on_stock(requests, done);
    if (done) return code;
  }
  return may_throw_to_program(
      [&] { return PMPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE); });
}

}  // namespace treefold::runtime
