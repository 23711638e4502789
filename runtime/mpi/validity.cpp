#include "runtime/mpi/validity.hpp"

#include "runtime/base/threads.hpp"
#include "runtime/mpi/plain_call.hpp"

namespace treefold::runtime {
namespace {

struct QuietSelf {
  QuietSelf() {
    // Unlike a duplicate, this does not run the copy callbacks of the program's attributes.
    PMPI_Comm_split(MPI_COMM_SELF, 0, 0, &comm);
    PMPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
  }
  MPI_Comm comm = MPI_COMM_NULL;
  std::mutex mutex;
};

// Makes a call on this rank alone: what MPI checks depends on its version and settings.
bool stock_accepts(Collective collective, const void* send, void* receive, int count, MPI_Datatype type,
                   MPI_Op op) {
  if constexpr (!platform::kRanksAreProcesses) return true;
  const QuietComm self;
  if (has_blocks(collective))
    return PMPI_Reduce_scatter(send, receive, &count, type, op, self.get()) == MPI_SUCCESS;
  // Rank 0, which this is, has no result of an exclusive scan to check.
  const PlainCall call{
      is_exclusive(collective) ? Collective::Scan : collective, send, receive, count, type, op};
  return call_stock(call, self.get()) == MPI_SUCCESS;
}

}  // namespace

bool is_malformed(const Call& call, Rank rank, Rank ranks) {
  if (!has_data(call.collective)) return false;
  if (is_reduction(call.collective) && (call.op == MPI_OP_NULL || call.op == MPI_Op{})) return true;
  if (call.type == MPI_DATATYPE_NULL || call.type == MPI_Datatype{} || call.root < 0 || call.root >= ranks ||
      call.count < 0) {
    return true;
  }
  bool empty = call.count == 0;
  if (call.has_counts) {
    if (call.counts == nullptr && call.large_counts == nullptr) return true;
    for (Rank owner = 0; owner < ranks; ++owner) {
      if (call.block(owner) < 0) return true;
      empty = empty && call.block(owner) == 0;
    }
  }
  if (empty) return false;
  if (call.send == MPI_IN_PLACE) return !call.has_receive_on(rank) || call.receive == MPI_IN_PLACE;
  return call.writes_on(rank) && call.receive == MPI_IN_PLACE;
}

QuietComm::QuietComm() : lock_(immortal<QuietSelf>().mutex), comm_(immortal<QuietSelf>().comm) {}

bool rejects_pair(const Call& call) {
  int send = 0;
  int receive = 0;
  return has_data(call.collective) && !stock_accepts(call.collective, &send, &receive, 0, call.type, call.op);
}

bool rejects_aliasing(const Call& call, Rank rank) {
  if (call.send != call.receive || call.send == nullptr || !call.has_receive_on(rank) ||
      call.block(rank) == 0)
    return false;
  const bool single = call.block(rank) == 1;
#ifdef OPEN_MPI
  // It would raise this one error on MPI_COMM_WORLD, so it cannot be asked quietly.
  if (call.collective == Collective::Allreduce && !single) {
    const bool* const checks = optional_symbol<const bool>("ompi_mpi_param_check");
    return checks == nullptr || *checks;
  }
#endif
  static constinit std::atomic<unsigned> accepted{0};
  const unsigned kind = 1U << (2 * static_cast<unsigned>(call.collective) + (single ? 1 : 0));
  if ((accepted.load(std::memory_order_relaxed) & kind) != 0) return false;
  // Elements of no bytes: where MPICH does not check, it may abort when it comes to copy.
  MPI_Datatype nothing = MPI_DATATYPE_NULL;
  MPI_Op idle = MPI_OP_NULL;
  PMPI_Type_contiguous(0, MPI_INT, &nothing);
  PMPI_Type_commit(&nothing);
  PMPI_Op_create([](void*, void*, int*, MPI_Datatype*) {}, 1, &idle);
  int both = 0;
  const bool accepts = stock_accepts(call.collective, &both, &both, single ? 1 : 2, nothing, idle);
  PMPI_Op_free(&idle);
  PMPI_Type_free(&nothing);
  if (!accepts) return true;
  accepted |= kind;
  return false;
}

}  // namespace treefold::runtime
