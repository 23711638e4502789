#include "bench/ways/drop_in.hpp"

#include <dlfcn.h>
#include <link.h>

#include <string>
#include <vector>

#include "runtime/api/hooks.hpp"

namespace treefold::ways {
namespace {

using Counter = decltype(&treefold_internal_counts);

// The drop-in loads its library privately, and under one of several names.
Counter find_counter() {
  std::vector<std::string> files;
  dl_iterate_phdr(
      [](dl_phdr_info* module, std::size_t, void* found) {
        static_cast<decltype(files)*>(found)->emplace_back(module->dlpi_name);
        return 0;
      },
      &files);
  for (const std::string& file : files) {
    void* const library = file.find("libtreefold") != std::string::npos
                              ? dlopen(file.c_str(), RTLD_LAZY | RTLD_NOLOAD)
                              : nullptr;
    if (void* const counter = library != nullptr ? dlsym(library, "treefold_internal_counts") : nullptr)
      return reinterpret_cast<Counter>(counter);
  }
  return nullptr;
}

}  // namespace

std::optional<long long> planned_calls() {
  static const Counter counter = find_counter();
  if (counter == nullptr) return {};
  long long all = 0;
  for (const planner::CollectiveRow& row : planner::kCollectives) {
    long long planned = 0;
    long long forwarded = 0;
    counter(row.collective, &planned, &forwarded);
    all += planned;
  }
  return all;
}

}  // namespace treefold::ways
