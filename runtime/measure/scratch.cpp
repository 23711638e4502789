#include "runtime/measure/scratch.hpp"

#include <mpi.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>

namespace treefold::runtime {

Scratch::Scratch(std::size_t bytes, [[maybe_unused]] Contents contents, Alignment alignment)
    : memory_(nullptr, [](void* memory) { std::free(memory); }) {
#ifdef TREEFOLD_SIMGRID
  if (contents == Contents::Ignored) {
    memory_ = {static_cast<std::byte*>(SMPI_SHARED_MALLOC(bytes)), smpi_shared_free};
    return;
  }
#endif
  constexpr std::size_t kPage = 4096;
  memory_.reset(static_cast<std::byte*>(alignment == Alignment::Page
                                            ? std::aligned_alloc(kPage, (bytes / kPage + 1) * kPage)
                                            : std::malloc(std::max<std::size_t>(bytes, 1))));
  if (!memory_) throw std::bad_alloc();
  std::memset(memory_.get(), 0, bytes);
}

}  // namespace treefold::runtime
