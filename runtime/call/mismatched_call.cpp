#include "runtime/call/mismatched_call.hpp"

#include "runtime/call/blocking.hpp"
#include "runtime/comm/directory.hpp"

namespace treefold::runtime {
namespace {

// MPI forbids a broadcast whose counts differ, but programs have them, and stock MPI treats it as a receive.
// Nothing has been taken yet, so this rank can make the root's call instead of its own.
int receive_roots_bytes(const Call& call, Session& session, const Mismatch& mismatch, Bytes roots_bytes) {
  session.links().memory().withdraw_call();
  session.shortcuts().clear();
  session.table().withdraw_call();
  std::vector<std::byte> bytes(roots_bytes);
  const int code = run_blocking(bcast_call(bytes.data(), std::ssize(bytes), MPI_BYTE, call.root, call.comm));
  if (code != MPI_SUCCESS) return code;
  const Address own = session.links().addresses()[session.rank()];
  check(PMPI_Sendrecv(bytes.data(), static_cast<int>(std::min(roots_bytes, mismatch.own_bytes)), MPI_BYTE,
                      own.rank, own.mpi_tag(), call.receive, static_cast<int>(call.count), call.type,
                      own.rank, own.mpi_tag(), session.links().comm(), MPI_STATUS_IGNORE));
  if (roots_bytes <= mismatch.own_bytes) return MPI_SUCCESS;
  say_once(mismatch.what());
  return raise_error(call.comm, MPI_ERR_TRUNCATE);
}

}  // namespace

int end_mismatched_call(const Call& call, const Mismatch& mismatch) {
  Session& session = *communicator_of(call.comm).session;
  if (starts_at_root(call.collective) && call.root != session.rank() && mismatch.peers_bytes &&
      mismatch.peers_bytes != mismatch.own_bytes && session.links().are_all_in_memory())
    return receive_roots_bytes(call, session, mismatch, *mismatch.peers_bytes);
  say(mismatch.what());
  PMPI_Comm_call_errhandler(call.comm, MPI_ERR_TRUNCATE);
  throw std::runtime_error("the ranks made different calls; TREEFOLD_CHECK=1 says who passed what");
}

}  // namespace treefold::runtime
