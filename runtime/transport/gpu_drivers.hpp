#pragma once

#include <atomic>
#include <cstddef>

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

// Null for host memory, and for any if TREEFOLD_HOST_BUFFERS is set.
const GpuDriver* driver_owning(const void* address);

// Whether a driver has been found so far.
inline constinit std::atomic<bool> gpu_driver_seen{false};

// Asking the loader whether a driver has come would add a fifth to the shortest reduction. So while none has
// been seen, a short buffer may be taken for host memory if it was that before. A long one may have been
// unmapped since, and its address given to a new driver.
inline constexpr std::size_t kLongestTrustedBuffer = 4 << 10;
bool are_on_host(const void* input, const void* output, std::size_t bytes);

}  // namespace treefold::runtime
