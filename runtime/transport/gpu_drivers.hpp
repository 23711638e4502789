#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

// Tells device memory from the host's, through whichever GPU drivers the process has loaded for itself.
namespace treefold::runtime {

class GpuDriver {
 public:
  GpuDriver() = default;
  GpuDriver(const GpuDriver&) = delete;
  GpuDriver& operator=(const GpuDriver&) = delete;
  virtual ~GpuDriver() = default;

  [[nodiscard]] virtual bool owns(const void* address) const = 0;
  // Between a device and the host, either way. False if the driver cannot do it from this thread.
  virtual bool copy(void* to, const void* from, std::size_t bytes) const = 0;
};

// Null for host memory.
const GpuDriver* driver_owning(const void* address);

// Pages that held a buffer while the process had no driver. Asking the loader whether one has come since
// would add a fifth to the shortest reduction.
class HostPages {
 public:
  [[nodiscard]] bool has(const void* address) const {
    return pages_[page_of(address) % kSlots].load(std::memory_order_relaxed) == page_of(address);
  }
  void add(const void* address) {
    pages_[page_of(address) % kSlots].store(page_of(address), std::memory_order_relaxed);
  }
  void clear() {
    for (auto& page : pages_) page.store(0, std::memory_order_relaxed);
  }

 private:
  static constexpr std::size_t kSlots = 61;  // a prime, as large buffers tend to lie a power of two apart
  static std::uintptr_t page_of(const void* address) {
    return reinterpret_cast<std::uintptr_t>(address) >> 12;
  }

  std::array<std::atomic<std::uintptr_t>, kSlots> pages_{};
};
inline constinit HostPages host_pages;

// A long buffer may have been unmapped and its address given to a new driver, and asking is cheap beside it.
inline bool are_on_host(const void* input, const void* output, std::size_t bytes) {
  constexpr std::size_t kLongestTrusted = 4 << 10;
  if (bytes <= kLongestTrusted && host_pages.has(input) && host_pages.has(output)) return true;
  return driver_owning(input) == nullptr && (output == input || driver_owning(output) == nullptr);
}

}  // namespace treefold::runtime
