#include "runtime/dispatch/builds.hpp"

#include <dlfcn.h>
#include <glob.h>
#include <pthread.h>

#include <array>
#include <atomic>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "runtime/base/launcher.hpp"
#include "runtime/pmpi/fit.hpp"

namespace treefold::dispatch {
namespace {

constinit std::atomic<void*> chosen{nullptr};

class Contest {
 public:
  // Of builds that fit equally well, the first stays.
  void enter(const char* file) {
    void* build = dlopen(file, RTLD_NOW);
    void* const ask = build != nullptr ? dlsym(build, "treefold_internal_fit") : nullptr;
    if (ask == nullptr && runtime::launched_first())
      std::fprintf(stderr, "treefold: %s is no drop-in of this release, so it is left out: %s\n", file,
                   dlerror());
    const int fit = ask != nullptr
                        ? reinterpret_cast<decltype(&treefold_internal_fit)>(ask)(pmpi::next_global_symbol)
                        : 0;
    if (fit > best_fit_) {
      best_fit_ = fit;
      std::swap(best_, build);
    }
    if (build != nullptr) dlclose(build);
  }

  [[nodiscard]] void* winner() const { return best_; }

 private:
  void* best_ = nullptr;
  int best_fit_ = 0;
};

void choose() {
  if (pmpi::has_loaded("libtreefold_pmpi.")) return;  // the user's own, preloaded or linked
  std::array<char, PATH_MAX> folder{};
  if (realpath(pmpi::file_holding(&chosen), folder.data()) == nullptr) return;
  *std::strrchr(folder.data(), '/') = '\0';

  Contest contest;
  std::array<char, PATH_MAX + 64> path{};
  std::snprintf(path.data(), path.size(), "%s/" TREEFOLD_DROP_IN, folder.data());
  contest.enter(path.data());
  std::snprintf(path.data(), path.size(), "%s/treefold/*.so", folder.data());
  glob_t others{};
  if (glob(path.data(), 0, nullptr, &others) == 0)
    for (std::size_t i = 0; i < others.gl_pathc; ++i) contest.enter(others.gl_pathv[i]);
  globfree(&others);
  chosen = contest.winner();

  // Only a user who expects to hear from Treefold is told.
  const char* const report = std::getenv("TREEFOLD_REPORT");
  if (chosen == nullptr && report != nullptr && std::strcmp(report, "1") == 0 && runtime::launched_first()) {
    std::fprintf(stderr, "treefold: no build in %s/treefold fits %s, so the job runs on stock MPI\n",
                 folder.data(), pmpi::file_holding(pmpi::next_symbol(pmpi::kLandmark)));
  }
}

}  // namespace

void choose_build() {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, choose);
}

void* in_chosen_build(const char* name) {
  void* const build = chosen;
  void* const found = build != nullptr ? dlsym(build, name) : nullptr;
  dlerror();
  return found;
}

}  // namespace treefold::dispatch
