#include <fmt/format.h>

#include <cstdlib>

#include "runtime/tune/open_mpi.hpp"

namespace treefold::runtime {
namespace {

// From Open MPI 5 on, han takes every communicator that spans hosts, and it reads none of coll_tuned's rules.
constexpr const char* kHanBelowTuned = "0";

#ifdef OPEN_MPI

// Through MPI's tool interface.
bool set_control(const std::string& name, int value) {
  int level = MPI_THREAD_SINGLE;
  // Opening the interface loads every component, so it stays open.
  static const bool opened = PMPI_T_init_thread(MPI_THREAD_SINGLE, &level) == MPI_SUCCESS;
  int index = 0;
  int count = 0;
  MPI_T_cvar_handle handle{};
  if (!opened || PMPI_T_cvar_get_index(name.c_str(), &index) != MPI_SUCCESS) return false;
  if (PMPI_T_cvar_handle_alloc(index, nullptr, &handle, &count) != MPI_SUCCESS) return false;
  const bool written = PMPI_T_cvar_write(handle, &value) == MPI_SUCCESS;
  PMPI_T_cvar_handle_free(&handle);
  return written;
}

#else

bool set_control(const std::string& /*name*/, int /*value*/) { return false; }

#endif

bool force(const OpenMpiAlgorithm& algorithm, Collective collective) {
  const std::string name = fmt::format("coll_tuned_{}_algorithm", name_of(collective));
  return set_control(name, algorithm.number) && set_control(name + "_segmentsize", algorithm.segment) &&
         (algorithm.fan == 0 || set_control(name + "_chain_fanout", algorithm.fan));
}

}  // namespace

void allow_forced_algorithms() {
  setenv("OMPI_MCA_coll_tuned_use_dynamic_rules", "1", 1);
  setenv("OMPI_MCA_coll_han_priority", kHanBelowTuned, 1);
  unsetenv("OMPI_MCA_coll_tuned_dynamic_rules_filename");
}

std::string open_mpi_options_for(const std::string& file) {
  return fmt::format(
      "--mca coll_tuned_use_dynamic_rules 1 --mca coll_tuned_dynamic_rules_filename {} --mca "
      "coll_han_priority {}",
      file, kHanBelowTuned);
}

// A communicator keeps the algorithm that was forced when it was made.
MPI_Comm comm_with_forced(const OpenMpiAlgorithm& algorithm, Collective collective, MPI_Comm like) {
  if (!on_all_ranks(force(algorithm, collective), like)) {
    throw planner::InputError(
        "a rule file needs Open MPI with its coll_tuned component, which this job does not use");
  }
  MPI_Comm comm = MPI_COMM_NULL;
  check(PMPI_Comm_dup(like, &comm));
  force({}, collective);
  return comm;
}

}  // namespace treefold::runtime
