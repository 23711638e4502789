#include "runtime/loader/redirection.hpp"

#include <algorithm>
#include <cstring>

namespace treefold::loader {
namespace {

using Side = void* Redirection::*;

// It reads slots of every kind, and a copied variable may be shorter than one.
[[gnu::no_sanitize_address]] Elf64_Addr value_in(const Elf64_Addr& slot) { return slot; }

bool rebind(std::span<const Redirection> redirections, const Module& library, Side from, Side to) {
  const auto address_in = [](const Redirection& one, Side side) {
    return reinterpret_cast<Elf64_Addr>(one.*side);
  };
  bool has_changed_all = true;
  Elf64_Addr least = ~Elf64_Addr{0};
  Elf64_Addr most = 0;
  for (const Redirection& one : redirections) {
    if (one.original == nullptr || library.find(one.name) != one.*from) continue;
    // The loader adds the base again, so the difference may wrap around.
    has_changed_all &=
        library.write(library.definition_of(one.name)->st_value, address_in(one, to) - library.base());
    least = std::min(least, address_in(one, from));
    most = std::max(most, address_in(one, from));
  }
  find_module([&](const Module& user) {
    for (const std::span<const Elf64_Rela> table : user.relocations()) {
      for (const Elf64_Rela& relocation : table) {
        if (ELF64_R_SYM(relocation.r_info) == 0 || relocation.r_offset % sizeof(Elf64_Addr) != 0) continue;
        Elf64_Addr& slot = *reinterpret_cast<Elf64_Addr*>(user.base() + relocation.r_offset);
        if (value_in(slot) < least || value_in(slot) > most) continue;
        for (const Redirection& one : redirections) {
          if (slot == address_in(one, from) && std::strcmp(user.name_in(relocation), one.name) == 0)
            has_changed_all &= user.write(slot, address_in(one, to));
        }
      }
    }
    return false;
  });
  return has_changed_all;
}

}  // namespace

bool redirect(std::span<Redirection> redirections, const Module& library) {
  for (Redirection& one : redirections) {
    if (void* const found = library.find(one.name); found != one.replacement) one.original = found;
  }
  return rebind(redirections, library, &Redirection::original, &Redirection::replacement);
}

bool redirect_in_mpi_library(std::span<Redirection> redirections) {
  const std::optional<Module> mpi = module_defining(kMpiLandmark);
  return mpi && redirect(redirections, *mpi);
}

void restore(std::span<const Redirection> redirections, const Module& library) {
  rebind(redirections, library, &Redirection::replacement, &Redirection::original);
}

}  // namespace treefold::loader
