#include "runtime/dispatch/builds.hpp"

#include <dlfcn.h>
#include <glob.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "runtime/loader/trust.hpp"
#include "runtime/platform/launcher.hpp"
#include "runtime/pmpi/fit.hpp"

namespace treefold::dispatch {
namespace {

class Contest {
 public:
  explicit Contest(pmpi::Originals originals) : originals_(originals) {}

  // Of builds that fit equally well, the first stays.
  void enter(const char* file) {
    const bool is_planted = access(file, F_OK) == 0 && !loader::is_trusted(file);
    void* build = is_planted ? nullptr : dlopen(file, RTLD_NOW);
    const bool is_current = build != nullptr && dlsym(build, "treefold_internal_acts") != nullptr;
    void* const ask = is_current ? dlsym(build, "treefold_internal_fit") : nullptr;
    const char* const cause = is_planted ? loader::kWhyNotTrusted : dlerror();
    if (ask == nullptr && runtime::launched_first())
      std::fprintf(stderr, "treefold: %s is no trusted drop-in of this release, so it is left out: %s\n",
                   file, cause);
    const int fit = ask != nullptr ? reinterpret_cast<decltype(&treefold_internal_fit)>(ask)(originals_) : 0;
    if (fit > best_fit_) {
      best_fit_ = fit;
      std::swap(best_, build);
    }
    if (build != nullptr) dlclose(build);
  }

  [[nodiscard]] void* winner() const { return best_; }

 private:
  pmpi::Originals originals_;
  void* best_ = nullptr;
  int best_fit_ = 0;
};

}  // namespace

void* choose_build(const loader::Module& mpi, pmpi::Originals originals) {
  if (loader::module_defining("treefold_internal_fit")) return nullptr;
  const std::optional<loader::Module> own = loader::module_holding(reinterpret_cast<void*>(choose_build));
  std::array<char, PATH_MAX> folder{};
  if (!own || realpath(own->file(), folder.data()) == nullptr) return nullptr;
  *std::strrchr(folder.data(), '/') = '\0';

  Contest contest(originals);
  std::array<char, PATH_MAX + 64> path{};
  std::snprintf(path.data(), path.size(), "%s/" TREEFOLD_DROP_IN, folder.data());
  contest.enter(path.data());
  std::snprintf(path.data(), path.size(), "%s/treefold/*.so", folder.data());
  glob_t others{};
  if (glob(path.data(), 0, nullptr, &others) == 0)
    for (std::size_t i = 0; i < others.gl_pathc; ++i) contest.enter(others.gl_pathv[i]);
  globfree(&others);

  // Only a user who expects to hear from Treefold is told.
  if (contest.winner() == nullptr && runtime::value_of_variable("TREEFOLD_REPORT") == "1" &&
      runtime::launched_first()) {
    std::fprintf(stderr, "treefold: no build in %s/treefold fits %s, so the job runs on stock MPI\n",
                 folder.data(), mpi.file());
  }
  return contest.winner();
}

}  // namespace treefold::dispatch
