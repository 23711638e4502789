#include "runtime/mpi/traits.hpp"

#include <algorithm>
#include <cstdlib>

namespace treefold::runtime {
namespace {

bool is_switched_on(const char* variable, bool otherwise = false) {
  const char* const value = std::getenv(variable);
  if (value == nullptr || *value == '\0') return otherwise;
  return std::string_view("0nNfF").find(*value) == std::string_view::npos;
}

// SHARP is off unless it is asked for: through hcoll, which Open MPI and Intel MPI can use; through UCC; or
// in MVAPICH. Without it, hcoll and UCC only send messages as Treefold does.
bool is_told_to_offload() {
  const char* const layers = std::getenv("UCC_TLS");
  const bool ucc_has_sharp = std::getenv("UCC_TL_SHARP_DEVICES") != nullptr ||
                             (layers != nullptr && *layers != '^' &&
                              std::string_view(layers).find("sharp") != std::string_view::npos);
  return (is_switched_on("HCOLL_ENABLE_SHARP") && is_switched_on("OMPI_MCA_coll_hcoll_enable", true)) ||
         (ucc_has_sharp && is_switched_on("OMPI_MCA_coll_ucc_enable")) ||
         is_switched_on("MV2_ENABLE_SHARP") || is_switched_on("MVP_ENABLE_SHARP");
}

// The value of one of Open MPI's parameters, if its component is in use. MPI's tool interface would load
// every other component first.
[[maybe_unused]] const void* open_mpi_parameter(const char* name) {
  auto* const find = optional_symbol<int(const char*, int*)>("mca_base_var_find_by_name");
  auto* const get = optional_symbol<int(int, const void*, void*, void*)>("mca_base_var_get_value");
  int index = 0;
  const void* value = nullptr;
  const bool found = find != nullptr && get != nullptr && find(name, &index) == 0 &&
                     get(index, &value, nullptr, nullptr) == 0;
  return found ? value : nullptr;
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
  traits.eager = {std::max(eager_limit_of("vader"), eager_limit_of("sm")), eager_limit_of("tcp")};
#elif defined(MPICH)
  find(traits.start_async, "PMPIX_Async_start");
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
