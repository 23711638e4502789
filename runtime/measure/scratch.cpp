#include "runtime/measure/scratch.hpp"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <new>

namespace treefold::runtime {

Scratch::Scratch(std::size_t bytes, Contents contents, Alignment alignment)
    : memory_(contents == Contents::Ignored ? platform::unread_memory(bytes)
                                            : platform::Memory(nullptr, nullptr)) {
  if (memory_) return;
  memory_.get_deleter() = [](void* memory) { std::free(memory); };
  constexpr std::size_t kPage = 4096;
  memory_.reset(static_cast<std::byte*>(alignment == Alignment::Page
                                            ? std::aligned_alloc(kPage, (bytes / kPage + 1) * kPage)
                                            : std::malloc(std::max<std::size_t>(bytes, 1))));
  if (!memory_) throw std::bad_alloc();
  std::memset(memory_.get(), 0, bytes);
}

}  // namespace treefold::runtime
