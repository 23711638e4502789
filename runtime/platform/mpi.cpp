#include "runtime/platform/mpi.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "runtime/base/threads.hpp"

namespace treefold::runtime {

void throw_mpi_error(int code) {
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  PMPI_Error_string(code, text.data(), &length);
  throw std::runtime_error(std::string("MPI failed: ") + text.data());
}

bool mpi_is_running() {
  int started = 0;
  int ended = 0;
  PMPI_Initialized(&started);
  PMPI_Finalized(&ended);
  return started != 0 && ended == 0;
}

Rank rank_in(MPI_Comm comm) {
  int rank = 0;
  check(PMPI_Comm_rank(comm, &rank));
  return rank;
}

Rank size_of(MPI_Comm comm) {
  int size = 0;
  check(PMPI_Comm_size(comm, &size));
  return size;
}

std::string broadcast_text(std::string text, Rank root, MPI_Comm comm) {
  int length = static_cast<int>(text.size());
  check(PMPI_Bcast(&length, 1, MPI_INT, root, comm));
  text.resize(length);
  if (length > 0) check(PMPI_Bcast(text.data(), length, MPI_CHAR, root, comm));
  return text;
}

bool on_all_ranks(bool holds, MPI_Comm comm) {
  const int mine = holds ? 1 : 0;
  int all = 0;
  check(PMPI_Allreduce(&mine, &all, 1, MPI_INT, MPI_MIN, comm));
  return all != 0;
}

ProcessGroup::ProcessGroup(MPI_Comm comm) {
  check(PMPI_Comm_group(comm, &group_));
  // MPICH 5.0 gives a topology on the first ranks of a communicator the group of them all.
  if (const Rank ranks = size_of(comm); size() > ranks) {
    MPI_Group whole = group_;
    int first_ranks[][3] = {{0, ranks - 1, 1}};
    check(PMPI_Group_range_incl(whole, 1, first_ranks, &group_));
    PMPI_Group_free(&whole);
  }
}

ProcessGroup::~ProcessGroup() {
  if (group_ != MPI_GROUP_NULL && mpi_is_running()) PMPI_Group_free(&group_);
}

Rank ProcessGroup::size() const {
  int size = 0;
  PMPI_Group_size(group_, &size);
  return size;
}

Rank ProcessGroup::own_rank() const {
  int rank = MPI_UNDEFINED;
  PMPI_Group_rank(group_, &rank);
  return rank;
}

std::string ProcessGroup::name_of(Rank member) const {
  int in_world = MPI_UNDEFINED;
  PMPI_Group_translate_ranks(group_, 1, &member, ProcessGroup(MPI_COMM_WORLD).group_, &in_world);
  return in_world != MPI_UNDEFINED ? "rank " + std::to_string(in_world)
                                   : "rank " + std::to_string(member) + " of the communicator";
}

std::vector<Rank> ProcessGroup::ranks_of(const ProcessGroup& other) const {
  const Rank size = other.size();
  std::vector<Rank> there(size);
  std::iota(there.begin(), there.end(), 0);
  if (other.group_ == group_) return there;  // Open MPI's translation is quadratic
  std::vector<Rank> here(size);
  PMPI_Group_translate_ranks(other.group_, size, there.data(), group_, here.data());
  if (std::find(here.begin(), here.end(), MPI_UNDEFINED) != here.end()) here.clear();
  return here;
}

PrivateComm::PrivateComm(MPI_Comm like) {
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  if (!threads_are_concurrent()) {  // or another thread's error could miss the program's handler
    PMPI_Comm_get_errhandler(like, &handler);
    PMPI_Comm_set_errhandler(like, MPI_ERRORS_RETURN);
  }
  // Unlike a duplicate, this does not run the copy callbacks of the user's attributes.
  const bool made = PMPI_Comm_create(like, ProcessGroup(like).handle(), &comm_) == MPI_SUCCESS;
  if (handler != MPI_ERRHANDLER_NULL) {
    PMPI_Comm_set_errhandler(like, handler);
    PMPI_Errhandler_free(&handler);
  }

  if (on_all_ranks(made, like)) {
    PMPI_Comm_set_errhandler(comm_, MPI_ERRORS_RETURN);
    return;
  }
  if (made) PMPI_Comm_free(&comm_);
  comm_ = MPI_COMM_NULL;
}

PrivateComm::~PrivateComm() {
  if (comm_ != MPI_COMM_NULL && mpi_is_running()) PMPI_Comm_free(&comm_);
}

}  // namespace treefold::runtime
