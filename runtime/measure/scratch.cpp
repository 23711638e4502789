#include "runtime/measure/scratch.hpp"

#include <mpi.h>

#include <cstring>
#include <new>

namespace treefold::runtime {
namespace {

constexpr std::align_val_t kPageAligned{4096};

}  // namespace

Scratch::Scratch(std::size_t bytes, [[maybe_unused]] Contents contents)
    : memory_(nullptr, [](void* memory) { ::operator delete(memory, kPageAligned); }) {
#ifdef TREEFOLD_SIMGRID
  if (contents == Contents::Ignored) {
    memory_ = {static_cast<std::byte*>(SMPI_SHARED_MALLOC(bytes)), smpi_shared_free};
    return;
  }
#endif
  memory_.reset(static_cast<std::byte*>(::operator new(bytes, kPageAligned)));
  std::memset(memory_.get(), 0, bytes);
}

}  // namespace treefold::runtime
