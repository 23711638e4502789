#include "runtime/loader/trust.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <climits>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "runtime/loader/module.hpp"

namespace treefold::loader {
namespace {

bool owns(uid_t user, const char* path) {
  struct stat status {};
  return stat(path, &status) == 0 && status.st_uid == user;
}

// In a user namespace root has another number, which is that of the owner of "/".
bool is_trusted_user(uid_t user) {
  const std::optional<Module> own = module_holding(reinterpret_cast<void*>(is_trusted_user));
  const std::optional<Module> sites = module_named("libtreefold_site.");
  return user == 0 || user == geteuid() || owns(user, "/") || (sites && owns(user, sites->file())) ||
         (own && owns(user, *own->file() != '\0' ? own->file() : "/proc/self/exe"));
}

bool is_in_safe_hands(const struct stat& status) {
  // In a sticky folder nobody can replace what another has put there.
  const bool is_open = (status.st_mode & S_IWOTH) != 0 && !S_ISLNK(status.st_mode) &&
                       !(S_ISDIR(status.st_mode) && (status.st_mode & S_ISVTX) != 0);
  return !is_open && is_trusted_user(status.st_uid);
}

bool is_safe_with_folder(const char* path) {
  const char* const slash = std::strrchr(path, '/');
  std::array<char, PATH_MAX> folder{'.'};
  if (slash != nullptr)
    std::snprintf(folder.data(), folder.size(), "%.*s", static_cast<int>(slash == path ? 1 : slash - path),
                  path);
  struct stat status {};
  return lstat(path, &status) == 0 && is_in_safe_hands(status) && lstat(folder.data(), &status) == 0 &&
         is_in_safe_hands(status);
}

}  // namespace

bool is_trusted(const char* path) {
  std::array<char, PATH_MAX> real{};
  return is_safe_with_folder(path) && realpath(path, real.data()) != nullptr &&
         is_safe_with_folder(real.data());
}

}  // namespace treefold::loader
