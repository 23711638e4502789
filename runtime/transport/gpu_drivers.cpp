// The few declarations here follow the drivers' stable ABIs, so that a build needs none of their headers.
#include "runtime/transport/gpu_drivers.hpp"

#include <dlfcn.h>
#include <link.h>

#include <mutex>
#include <string>
#include <vector>

#include <array>
#include <cstdint>
#include "runtime/base/threads.hpp"
#include "runtime/platform/isolated.hpp"
#include "runtime/settings/process.hpp"

namespace treefold::runtime {
namespace {

template <class Function>
Function* driver_function(void* library, const char* name) {
  void* const found = dlsym(library, name);
  if (found == nullptr) dlerror();
  return reinterpret_cast<Function*>(found);
}

// Each query fails until the program has started the driver, and none starts it.
class Cuda final : public GpuDriver {
 public:
  explicit Cuda(void* library) : library_(library) {}

  bool owns(const void* address) const override {
    constexpr unsigned kHost = 1;
    int memory_type = 2;  // CU_POINTER_ATTRIBUTE_MEMORY_TYPE
    unsigned type = 0;    // stays so for memory that the driver does not know
    void* answer = &type;
    return attributes_ != nullptr && attributes_(1, &memory_type, &answer, address) == 0 && type > kHost;
  }

  // A copy to the device may return while it is still on its way.
  bool copy(void* to, const void* from, std::size_t bytes) const override {
    return copy_ != nullptr && copy_(to, from, bytes) == 0 && (finish_ == nullptr || finish_(nullptr) == 0);
  }

 private:
  using Attributes = int(unsigned, int*, void**, const void*);
  using Copy = int(void*, const void*, std::size_t);
  using Finish = int(void*);
  void* library_;
  Attributes* attributes_ = driver_function<Attributes>(library_, "cuPointerGetAttributes");
  Copy* copy_ = driver_function<Copy>(library_, "cuMemcpy");
  Finish* finish_ = driver_function<Finish>(library_, "cuStreamSynchronize");
};

// HIP and OpenMP both allocate through it. HIP's own query would start HIP, and set the program's last error.
class Rocm final : public GpuDriver {
 public:
  explicit Rocm(void* library) : library_(library) {}

  bool owns(const void* address) const override {
    constexpr int kUnknown = 0;
    constexpr int kLockedHostMemory = 2;
    Info info;
    return info_ != nullptr && info_(address, &info, nullptr, nullptr, nullptr) == 0 &&
           info.type != kUnknown && info.type != kLockedHostMemory;
  }

  bool copy(void* to, const void* from, std::size_t bytes) const override {
    return copy_ != nullptr && copy_(to, from, bytes) == 0;
  }

 private:
  struct Info {  // hsa_amd_pointer_info_t
    std::uint32_t size = sizeof(Info);
    int type = 0;
    std::array<std::uint64_t, 6> rest{};
  };
  using Query = int(const void*, Info*, void*, void*, void*);
  using Copy = int(void*, const void*, std::size_t);
  void* library_;
  Query* info_ = driver_function<Query>(library_, "hsa_amd_pointer_info");
  Copy* copy_ = driver_function<Copy>(library_, "hsa_memory_copy");
};

class LevelZero final : public GpuDriver {
 public:
  explicit LevelZero(void* library) : library_(library) {}

  bool owns(const void* address) const override {
    constexpr int kDevice = 2;  // host and shared allocations can be read here
    const std::scoped_lock lock(mutex_);
    if (contexts_.empty()) create_contexts();
    for (void* context : contexts_) {
      Properties properties;
      if (properties_(context, address, &properties, nullptr) == 0 && properties.type == kDevice) return true;
    }
    return false;
  }

  // That would take a command queue on the device, which MPI has already.
  bool copy(void* /*to*/, const void* /*from*/, std::size_t /*bytes*/) const override { return false; }

 private:
  struct Description {  // ze_context_desc_t
    int structure = 0xd;
    const void* next = nullptr;
    std::uint32_t flags = 0;
  };
  struct Properties {  // ze_memory_allocation_properties_t
    int structure = 0x17;
    void* next = nullptr;
    int type = 0;
    std::array<std::uint64_t, 2> rest{};
  };

  void create_contexts() const {
    if (drivers_ == nullptr || create_ == nullptr || properties_ == nullptr) return;
    std::array<void*, 8> drivers{};
    auto count = static_cast<std::uint32_t>(drivers.size());
    if (drivers_(&count, drivers.data()) != 0) return;
    for (void* driver : std::span(drivers).first(std::min<std::size_t>(count, drivers.size()))) {
      const Description description;
      void* context = nullptr;
      if (create_(driver, &description, &context) == 0) contexts_.push_back(context);
    }
  }

  using Drivers = int(std::uint32_t*, void**);
  using Create = int(void*, const Description*, void**);
  using Query = int(void*, const void*, Properties*, void**);
  void* library_;
  Drivers* drivers_ = driver_function<Drivers>(library_, "zeDriverGet");
  Create* create_ = driver_function<Create>(library_, "zeContextCreate");
  Query* properties_ = driver_function<Query>(library_, "zeMemGetAllocProperties");
  mutable std::mutex mutex_;
  mutable std::vector<void*> contexts_;
};

template <class Driver>
const GpuDriver* make_driver(void* library) {
  return new Driver(library);
}

struct DriverKind {
  std::string_view file;
  const GpuDriver* (*make)(void* library);
};
constexpr std::array kDriverKinds{DriverKind{"libcuda.so", make_driver<Cuda>},
                                  DriverKind{"libhsa-runtime64", make_driver<Rocm>},
                                  DriverKind{"libze_loader", make_driver<LevelZero>}};

constinit std::array<std::atomic<const GpuDriver*>, kDriverKinds.size()> loaded_drivers{};
constinit std::atomic<unsigned long long> libraries_searched{0};

// How many libraries the process has ever loaded.
unsigned long long libraries_loaded() {
  unsigned long long count = 0;
  dl_iterate_phdr(
      [](dl_phdr_info* first, std::size_t, void* result) {
        *static_cast<unsigned long long*>(result) = first->dlpi_adds;
        return 1;
      },
      &count);
  return count;
}

// Threads that race make one driver too many, which is harmless.
void search_for_drivers() {
  std::vector<std::string> paths;
  dl_iterate_phdr(
      [](dl_phdr_info* library, std::size_t, void* result) {
        static_cast<std::vector<std::string>*>(result)->emplace_back(library->dlpi_name);
        return 0;
      },
      &paths);
  for (const std::string& path : paths) {
    const std::string_view file = std::string_view(path).substr(path.rfind('/') + 1);
    for (std::size_t kind = 0; kind < kDriverKinds.size(); ++kind) {
      if (!file.starts_with(kDriverKinds[kind].file) || loaded_drivers[kind] != nullptr) continue;
      // The handle is kept, so the driver's functions stay.
      if (void* library = dlopen(path.c_str(), RTLD_LAZY | RTLD_NOLOAD))
        loaded_drivers[kind] = kDriverKinds[kind].make(library);
      gpu_driver_seen = true;
    }
  }
}

}  // namespace

const GpuDriver* driver_owning(const void* address) {
  if (!platform::kRanksAreProcesses || own_settings().host_buffers) return nullptr;
  if (const auto loaded = libraries_loaded(); loaded != libraries_searched.load(std::memory_order_acquire)) {
    run_isolated(search_for_drivers);
    libraries_searched.store(loaded, std::memory_order_release);
  }
  for (const auto& slot : loaded_drivers) {
    const GpuDriver* const driver = slot.load(std::memory_order_acquire);
    if (driver != nullptr && driver->owns(address)) return driver;
  }
  return nullptr;
}

bool are_on_host(const void* input, const void* output, std::size_t bytes) {
  constexpr int kPlaceBits = 8;
  static constinit std::array<std::array<std::atomic<std::uintptr_t>, 1 << kPlaceBits>, 2> host_pages{};
  const std::uintptr_t input_page = reinterpret_cast<std::uintptr_t>(input) >> 12;
  const std::uintptr_t output_page = reinterpret_cast<std::uintptr_t>(output) >> 12;
  auto& known_input = host_pages[0][spread<kPlaceBits>(input_page)];
  auto& known_output = host_pages[1][spread<kPlaceBits>(output_page)];
  if (bytes <= kLongestTrustedBuffer && !gpu_driver_seen && known_input == input_page &&
      known_output == output_page)
    return true;
  if (driver_owning(input) != nullptr ||
      (gpu_driver_seen && output != input && driver_owning(output) != nullptr))
    return false;
  known_input.store(input_page, std::memory_order_relaxed);
  known_output.store(output_page, std::memory_order_relaxed);
  return true;
}

}  // namespace treefold::runtime
