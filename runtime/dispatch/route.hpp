#pragma once

#include <atomic>

namespace treefold::dispatch {

// Where calls of one name go: to a build of the drop-in if they were meant for an MPI library that it fits,
// and otherwise exactly where they would have gone.
class Route {
 public:
  void* target(const char* name, const void* call_site) {
    void* const known = for_all_.load(std::memory_order_acquire);
    return known != nullptr ? known : target_for(name, call_site);
  }

 private:
  // Libraries that were loaded privately may each have their own function of the name.
  struct CallSite {
    const void* address;
    void* target;
    CallSite* next;
  };

  void* target_for(const char* name, const void* call_site);
  void* search(const char* name, const void* call_site);

  std::atomic<void*> for_all_{nullptr};
  std::atomic<CallSite*> call_sites_{nullptr};
};

}  // namespace treefold::dispatch
