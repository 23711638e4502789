#pragma once

#include <span>

#include "runtime/tune/agenda.hpp"

// Open MPI's coll_tuned component: its algorithms, how to force one, and its rule file.
namespace treefold::runtime {

struct OpenMpiAlgorithm {
  int number = 0;  // 0 leaves the choice to Open MPI
  std::string_view name = "default";
  int fan = 0;
  int segment = 0;
  bool keeps_order = true;  // rules apply to every operator, commutative or not
};

// The default first. None for a reduce-scatter.
std::vector<OpenMpiAlgorithm> open_mpi_algorithms(Collective collective, bool assume_commutative);

// Before MPI_Init: lets algorithms be forced, and sets aside any rule file, which would overrule them.
void allow_forced_algorithms();

// Collective. A copy of `like` on which stock MPI runs this algorithm; the caller frees it. Throws
// InputError, on every rank, if the library has no such control.
MPI_Comm comm_with_forced(const OpenMpiAlgorithm& algorithm, Collective collective, MPI_Comm like);

// What mpirun needs for the rules in `file` to take effect.
std::string open_mpi_options_for(const std::string& file);

struct OpenMpiRule {
  Collective collective = Collective::Allreduce;
  Rank ranks = 1;
  SizeRange sizes;
  OpenMpiAlgorithm algorithm;
};

// In the format of Open MPI 4 and 5, which 6 reads beside JSON. All that the rules do not cover keeps Open
// MPI's default.
std::string open_mpi_rule_file(std::span<const OpenMpiRule> rules);

}  // namespace treefold::runtime
