#include "runtime/mpi/traits.hpp"

#include <algorithm>
#include <array>

#include "runtime/platform/launcher.hpp"

namespace treefold::runtime {
namespace {

bool is_switched_on(const char* variable) {
  return !value_of_variable(variable).empty() &&
         std::string_view("0nNfF").find(value_of_variable(variable)[0]) == std::string_view::npos;
}

// The value of one of Open MPI's parameters, if its component is in use. MPI's tool interface would load
// every other component first.
const void* open_mpi_parameter(const char* name) {
  auto* const find = optional_symbol<int(const char*, int*)>("mca_base_var_find_by_name");
  auto* const get = optional_symbol<int(int, const void*, void*, void*)>("mca_base_var_get_value");
  int index = 0;
  const void* value = nullptr;
  const bool found = find != nullptr && get != nullptr && find(name, &index) == 0 &&
                     get(index, &value, nullptr, nullptr) == 0;
  return found ? value : nullptr;
}

// Open MPI also takes its parameters from files. It forgets those of a component that it does not use.
bool uses_collectives_of(const std::string& component, bool by_default) {
  const std::string name = "coll_" + component + "_enable";
  if (const void* const value = open_mpi_parameter(name.c_str())) return *static_cast<const int*>(value) != 0;
  const std::string variable = "OMPI_MCA_" + name;
  return value_of_variable(variable.c_str()).empty() ? by_default : is_switched_on(variable.c_str());
}

bool is_ucc_told_to_use_sharp() {
  const auto lists_sharp = [](std::string_view layers) {
    return !layers.starts_with('^') && layers.find("sharp") != std::string_view::npos;
  };
  for (const std::string prefix : {"", "OMPI_"}) {
    if (!value_of_variable((prefix + "UCC_TL_SHARP_DEVICES").c_str()).empty()) return true;
    for (const char* name : {"UCC_TLS", "UCC_CL_BASIC_TLS", "UCC_CL_HIER_TLS"})
      if (lists_sharp(value_of_variable((prefix + name).c_str()))) return true;
  }
  return false;
}

// SHARP is off unless it is asked for: through hcoll, which Open MPI and Intel MPI can use; through UCC; or
// in MVAPICH. Without it, hcoll and UCC only send messages as Treefold does. Slurm reserves trees in
// Slingshot's switches for a job that is to reduce there.
bool is_told_to_offload() {
  return (is_switched_on("HCOLL_ENABLE_SHARP") && uses_collectives_of("hcoll", true)) ||
         (is_ucc_told_to_use_sharp() && uses_collectives_of("ucc", false)) ||
         is_switched_on("MV2_ENABLE_SHARP") || is_switched_on("MVP_ENABLE_SHARP") ||
         is_switched_on("FI_CXI_HWCOLL_ADDRS_PER_JOB");
}

// UCX and libfabric choose their own limits by the cost of each way, so only ob1's fixed ones are of use.
[[maybe_unused]] std::uint32_t eager_limit_of(std::string_view transport) {
  constexpr std::size_t kHeaderBytes = 56;
  const std::string name = "btl_" + std::string(transport) + "_eager_limit";
  const auto* const limit = static_cast<const std::size_t*>(open_mpi_parameter(name.c_str()));
  const bool usable = open_mpi_parameter("pml_ob1_priority") != nullptr && limit != nullptr &&
                      *limit > 2 * kHeaderBytes && *limit <= INT32_MAX;
  return usable ? static_cast<std::uint32_t>(*limit - kHeaderBytes) : 0;
}

MpiTraits find_traits() {
  MpiTraits traits;
  const auto find = []<class Symbol>(Symbol*& found, const char* name) {
    found = optional_symbol<Symbol>(name);
  };
#if defined(OPEN_MPI)
  find(traits.register_progress, "opal_progress_register");
  const bool* const yields = optional_symbol<const bool>("opal_progress_yield_when_idle");
  traits.yields_when_idle = yields != nullptr && *yields;
  traits.is_open_mpi_5 = optional_symbol<void>("PMPI_Session_init") != nullptr;
  const bool* const survives = optional_symbol<const bool>("ompi_ftmpi_enabled");
  traits.tolerates_faults = survives != nullptr && *survives;
  traits.eager = {std::max(eager_limit_of("vader"), eager_limit_of("sm")), eager_limit_of("tcp")};
#elif defined(MPICH)
  find(traits.start_async, "PMPIX_Async_start");
  find(traits.start_polled, "PMPIX_Grequest_start");
  find(traits.test_threadcomm, "PMPIX_Comm_test_threadcomm");
  traits.tolerates_faults = std::ranges::any_of(
      std::array{"MPIR_CVAR_ENABLE_FT", "MPIR_PARAM_ENABLE_FT", "MPICH_ENABLE_FT"}, is_switched_on);
  find(traits.is_complete, "PMPIX_Request_is_complete");
  find(traits.get_stream, "PMPIX_Comm_get_stream");
#endif
  find(traits.reduce_scatter_c, "PMPI_Reduce_scatter_c");
  find(traits.reduce_scatter_block_c, "PMPI_Reduce_scatter_block_c");
  traits.offloads = is_told_to_offload();
  return traits;
}

}  // namespace

const MpiTraits& mpi_traits() {
  static const MpiTraits traits = find_traits();
  return traits;
}

}  // namespace treefold::runtime
