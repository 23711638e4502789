#include "runtime/pmpi/fit.hpp"

#include <array>
#include <cstdlib>
#include <cstring>

#include "runtime/pmpi/loading.hpp"

namespace treefold::pmpi {
namespace {

#if defined(OMPI_MAJOR_VERSION)
constexpr long kBuiltForRelease = OMPI_MAJOR_VERSION;
#elif defined(I_MPI_NUMVERSION)
constexpr long kBuiltForRelease = I_MPI_NUMVERSION / 10'000'000;
#elif defined(MPICH_NUMVERSION)
constexpr long kBuiltForRelease = MPICH_NUMVERSION / 10'000'000;
#else
constexpr long kBuiltForRelease = 0;
#endif

// The first number in the library's account of itself, which MPI gives even before it has started.
long running_release() {
  std::array<char, 2 * 8192>
      text{};  // libraries of one ABI differ in their limit, which is at most half of this
  int length = 0;
  if (TREEFOLD_STOCK(PMPI_Get_library_version)(text.data(), &length) != MPI_SUCCESS) return 0;
  return std::strtol(&text[std::strcspn(text.data(), "0123456789")], nullptr, 10);
}

}  // namespace
}  // namespace treefold::pmpi

int treefold_internal_fit(treefold::pmpi::Originals originals) {
  using namespace treefold::pmpi;
  sites_originals = originals;
  if (!has_our_abi()) return 0;
  // A build for a later release may need functions that this one lacks.
  const long release = running_release();
  const int by_release = kBuiltForRelease == release ? 3 : kBuiltForRelease < release ? 2 : 1;
  return by_release + (has_our_file_name() ? 3 : 0);
}

bool treefold_internal_acts() { return treefold::pmpi::acts; }
