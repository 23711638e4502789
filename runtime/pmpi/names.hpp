#pragma once

#include <array>

namespace treefold::pmpi {

// The names that the drop-in has in a build for any MPI library, as profiling names: without its first
// letter, each is the plain one. Those that start and end MPI come first.
#define TREEFOLD_FORMS_OF(Name, name)                                                            \
  "PMPI_" #Name, "PMPI_" #Name "_c", "PMPI_I" #name, "PMPI_I" #name "_c", "PMPI_" #Name "_init", \
      "PMPI_" #Name "_init_c", "PMPIX_" #Name "_init"
inline constexpr std::array kProfilingNames{"PMPI_Init",
                                            "PMPI_Init_thread",
                                            "PMPI_Finalize",
                                            "PMPI_Barrier",
                                            "PMPI_Bcast",
                                            "PMPI_Bcast_c",
                                            "PMPI_Op_create",
                                            "PMPI_Op_create_c",
                                            "PMPI_Op_free",
                                            "PMPI_Start",
                                            "PMPI_Startall",
                                            "PMPI_Request_free",
                                            TREEFOLD_FORMS_OF(Reduce, reduce),
                                            TREEFOLD_FORMS_OF(Allreduce, allreduce),
                                            TREEFOLD_FORMS_OF(Reduce_scatter, reduce_scatter),
                                            TREEFOLD_FORMS_OF(Reduce_scatter_block, reduce_scatter_block),
                                            TREEFOLD_FORMS_OF(Scan, scan),
                                            TREEFOLD_FORMS_OF(Exscan, exscan)};
#undef TREEFOLD_FORMS_OF
inline constexpr std::size_t kStartingNames = 2;
inline constexpr std::size_t kStartingAndEndingNames = 3;

inline constexpr const char* kFenceName = "PMIx_Fence_nb";

}  // namespace treefold::pmpi
