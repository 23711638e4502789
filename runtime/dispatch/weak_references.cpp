// A program may learn whether it has MPI from a weak reference, as in `if (MPI_Init)`. The loader has bound
// such references to the dispatcher. This sets them to null again if no other library has the name.
#include <link.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <span>

#include "runtime/pmpi/lookup.hpp"

// The linker's names for the ends of this library's code.
extern "C" [[gnu::visibility("hidden")]] const char __ehdr_start[], __etext[];  // NOLINT

namespace treefold::dispatch {
namespace {

// Of a 64-bit ELF file in memory.
struct Module {
  Elf64_Addr base = 0;
  std::span<const Elf64_Rela> relocations;  // those that name a symbol
  const Elf64_Sym* symbols = nullptr;
  const char* names = nullptr;
  Elf64_Addr protected_from = 0;  // read-only since it was relocated
  Elf64_Addr protected_to = 0;
};

Elf64_Addr page_of(Elf64_Addr address) { return address - address % static_cast<Elf64_Addr>(getpagesize()); }

Elf64_Xword value_of(const Elf64_Dyn* entry, Elf64_Sxword tag) {
  while (entry->d_tag != DT_NULL && entry->d_tag != tag) ++entry;
  return entry->d_tag == tag ? entry->d_un.d_val : 0;
}

Module describe(const dl_phdr_info& loaded) {
  Module module{.base = loaded.dlpi_addr};
  for (const auto& segment : std::span(loaded.dlpi_phdr, loaded.dlpi_phnum)) {
    const Elf64_Addr start = module.base + segment.p_vaddr;
    if (segment.p_type == PT_GNU_RELRO) {
      module.protected_from = page_of(start);
      module.protected_to = page_of(start + segment.p_memsz);
    }
    if (segment.p_type != PT_DYNAMIC) continue;
    const auto* const entries = reinterpret_cast<const Elf64_Dyn*>(start);
    // The loader adds the base to these only where it may write.
    const auto address_of = [&](Elf64_Sxword tag) {
      const Elf64_Addr address = value_of(entries, tag);
      return address < module.base ? module.base + address : address;
    };
    module.symbols = reinterpret_cast<const Elf64_Sym*>(address_of(DT_SYMTAB));
    module.names = reinterpret_cast<const char*>(address_of(DT_STRTAB));
    const std::size_t all = value_of(entries, DT_RELASZ) / sizeof(Elf64_Rela);
    const std::size_t relative = value_of(entries, DT_RELACOUNT);
    if (all > relative)
      module.relocations = {reinterpret_cast<const Elf64_Rela*>(address_of(DT_RELA)) + relative,
                            all - relative};
  }
  return module;
}

void clear(const Module& module, Elf64_Addr slot) {
  const bool is_protected = slot >= module.protected_from && slot < module.protected_to;
  void* const page = reinterpret_cast<void*>(page_of(slot));
  if (is_protected && mprotect(page, 1, PROT_READ | PROT_WRITE) != 0) return;
  *reinterpret_cast<void**>(slot) = nullptr;
  if (is_protected) mprotect(page, 1, PROT_READ);
}

int unbind_in(dl_phdr_info* loaded, std::size_t /*size*/, void* /*nothing*/) {
  const Module module = describe(*loaded);
  for (const Elf64_Rela& relocation : module.relocations) {
    const Elf64_Sym& symbol = module.symbols[ELF64_R_SYM(relocation.r_info)];
    if (ELF64_ST_BIND(symbol.st_info) != STB_WEAK || symbol.st_shndx != SHN_UNDEF) continue;
    const Elf64_Addr slot = module.base + relocation.r_offset;
    const char* const target = *reinterpret_cast<const char* const*>(slot);
    if (target >= __ehdr_start && target < __etext &&
        pmpi::next_global_symbol(module.names + symbol.st_name) == nullptr)
      clear(module, slot);
  }
  return 0;
}

[[gnu::constructor]] void unbind_weak_references() {
  if constexpr (sizeof(void*) == sizeof(Elf64_Addr)) dl_iterate_phdr(unbind_in, nullptr);
}

}  // namespace
}  // namespace treefold::dispatch
