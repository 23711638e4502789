#include "runtime/loader/module.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>

namespace treefold::loader {
namespace {

Elf64_Addr page_of(Elf64_Addr address) { return address - address % static_cast<Elf64_Addr>(getpagesize()); }

Elf64_Xword dynamic_value(const Elf64_Dyn* entry, Elf64_Sxword tag) {
  while (entry->d_tag != DT_NULL && entry->d_tag != tag) ++entry;
  return entry->d_tag == tag ? entry->d_un.d_val : 0;
}

}  // namespace

Module::Module(const dl_phdr_info& loaded)
    : file_(loaded.dlpi_name), base_(loaded.dlpi_addr), segments_(loaded.dlpi_phdr, loaded.dlpi_phnum) {
  for (const Elf64_Phdr& segment : segments_) {
    const Elf64_Addr start = base_ + segment.p_vaddr;
    if (segment.p_type == PT_LOAD) {
      begin_ = std::min(begin_, start);
      end_ = std::max(end_, start + segment.p_memsz);
    }
    if (segment.p_type != PT_DYNAMIC) continue;
    const auto* const entries = reinterpret_cast<const Elf64_Dyn*>(start);
    // The loader adds the base to these only where it may write.
    const auto address_of = [&](Elf64_Sxword tag) {
      const Elf64_Addr address = dynamic_value(entries, tag);
      return address != 0 && address < base_ ? base_ + address : address;
    };
    const auto table = [&](Elf64_Sxword tag, Elf64_Sxword size_tag) {
      return std::span(reinterpret_cast<const Elf64_Rela*>(address_of(tag)),
                       dynamic_value(entries, size_tag) / sizeof(Elf64_Rela));
    };
    symbols_ = reinterpret_cast<Elf64_Sym*>(address_of(DT_SYMTAB));
    names_ = reinterpret_cast<const char*>(address_of(DT_STRTAB));
    gnu_hash_ = reinterpret_cast<const Elf64_Word*>(address_of(DT_GNU_HASH));
    sysv_hash_ = reinterpret_cast<const Elf64_Word*>(address_of(DT_HASH));
    // Those that name no symbol come first.
    relocations_ = {table(DT_RELA, DT_RELASZ).subspan(dynamic_value(entries, DT_RELACOUNT)),
                    table(DT_JMPREL, DT_PLTRELSZ)};
  }
}

bool Module::is_named(const char* start) const {
  const char* const slash = std::strrchr(file_, '/');
  return std::strncmp(slash != nullptr ? slash + 1 : file_, start, std::strlen(start)) == 0;
}

bool Module::defines(Elf64_Word index, const char* name) const {
  return symbols_[index].st_shndx != SHN_UNDEF && std::strcmp(names_ + symbols_[index].st_name, name) == 0;
}

Elf64_Sym* Module::definition_of(const char* name) const {
  if (gnu_hash_ == nullptr) {  // the old table is rare, and its second word counts the symbols
    for (Elf64_Word index = 0; sysv_hash_ != nullptr && index < sysv_hash_[1]; ++index)
      if (defines(index, name)) return &symbols_[index];
    return nullptr;
  }
  Elf64_Word hash = 5381;
  for (const char* letter = name; *letter != '\0'; ++letter)
    hash = 33 * hash + static_cast<unsigned char>(*letter);
  const Elf64_Word buckets = gnu_hash_[0];
  const Elf64_Word first_hashed = gnu_hash_[1];
  const Elf64_Word* const starts = gnu_hash_ + 4 + std::size_t{2} * gnu_hash_[2];  // past the Bloom filter
  const Elf64_Word* const hashes = starts + buckets;
  for (Elf64_Word index = buckets > 0 ? starts[hash % buckets] : 0; index != 0; ++index) {
    const Elf64_Word entry = hashes[index - first_hashed];
    if ((entry | 1) == (hash | 1) && defines(index, name)) return &symbols_[index];
    if ((entry & 1) != 0) break;  // the last of its bucket
  }
  return nullptr;
}

void* Module::find(const char* name) const {
  const Elf64_Sym* const symbol = definition_of(name);
  return symbol != nullptr ? reinterpret_cast<void*>(base_ + symbol->st_value) : nullptr;
}

bool Module::write(Elf64_Addr& word, Elf64_Addr value) const {
  const auto address = reinterpret_cast<Elf64_Addr>(&word);
  int protection = PROT_READ;
  bool is_sealed = false;  // it was made read-only once it had been relocated
  for (const Elf64_Phdr& segment : segments_) {
    const Elf64_Addr start = base_ + segment.p_vaddr;
    if (segment.p_type == PT_GNU_RELRO)
      is_sealed = address >= page_of(start) && address < page_of(start + segment.p_memsz);
    if (segment.p_type == PT_LOAD && address - start < segment.p_memsz)
      protection |=
          ((segment.p_flags & PF_W) != 0 ? PROT_WRITE : 0) | ((segment.p_flags & PF_X) != 0 ? PROT_EXEC : 0);
  }
  if (is_sealed) protection = PROT_READ;
  void* const page = reinterpret_cast<void*>(page_of(address));
  const bool is_protected = (protection & PROT_WRITE) == 0;
  if (is_protected && mprotect(page, 1, protection | PROT_WRITE) != 0) return false;
  __atomic_store_n(&word, value, __ATOMIC_RELEASE);
  if (is_protected) mprotect(page, 1, protection);
  return true;
}

std::optional<Module> module_defining(const char* name) {
  return find_module([&](const Module& module) { return module.definition_of(name) != nullptr; });
}

std::optional<Module> module_holding(const void* address) {
  return find_module([&](const Module& module) { return module.holds(address); });
}

std::optional<Module> module_named(const char* start) {
  return find_module([&](const Module& module) { return module.is_named(start); });
}

}  // namespace treefold::loader
