#pragma once

#include <link.h>

#include <array>
#include <optional>
#include <span>

// The program and its libraries, as the loader has mapped them. The preloads compile this folder too, so it
// needs nothing from the C++ library.
namespace treefold::loader {

// Every MPI library has it, no tool replaces it, and the stubs of serial programs lack it.
inline constexpr const char* kMpiLandmark = "PMPI_Get_version";

// One 64-bit ELF file. Unlike dlsym(), it looks in no other file and runs no constructor.
class Module {
 public:
  explicit Module(const dl_phdr_info& loaded);

  bool operator==(const Module& other) const { return segments_.data() == other.segments_.data(); }

  // Empty for the program.
  [[nodiscard]] const char* file() const { return file_; }
  // Whether the file's name, without its folder, starts so.
  [[nodiscard]] bool is_named(const char* start) const;
  [[nodiscard]] Elf64_Addr base() const { return base_; }
  [[nodiscard]] Elf64_Addr end() const { return end_; }
  [[nodiscard]] Elf64_Addr begin() const { return begin_; }
  [[nodiscard]] bool holds(const void* address) const {
    return reinterpret_cast<Elf64_Addr>(address) - begin_ < end_ - begin_;
  }

  // Null unless the file itself exports the name.
  [[nodiscard]] Elf64_Sym* definition_of(const char* name) const;
  [[nodiscard]] void* find(const char* name) const;

  // The places into which the loader writes symbols' addresses.
  [[nodiscard]] const std::array<std::span<const Elf64_Rela>, 2>& relocations() const { return relocations_; }
  [[nodiscard]] const char* name_in(const Elf64_Rela& relocation) const {
    return names_ + symbols_[ELF64_R_SYM(relocation.r_info)].st_name;
  }

  // Changes a word of the file's memory, even a read-only one. False if the system forbids it.
  bool write(Elf64_Addr& word, Elf64_Addr value) const;

 private:
  [[nodiscard]] bool defines(Elf64_Word index, const char* name) const;

  const char* file_;
  Elf64_Addr base_;
  Elf64_Addr begin_ = ~Elf64_Addr{0};
  Elf64_Addr end_ = 0;
  std::span<const Elf64_Phdr> segments_;
  Elf64_Sym* symbols_ = nullptr;
  const char* names_ = nullptr;
  const Elf64_Word* gnu_hash_ = nullptr;
  const Elf64_Word* sysv_hash_ = nullptr;
  std::array<std::span<const Elf64_Rela>, 2> relocations_;
};

// The first in the order of loading. The loader's list is locked meanwhile, so `wanted` must not call it.
template <class Predicate>
std::optional<Module> find_module(Predicate wanted) {
  struct Search {
    Predicate& wanted;
    std::optional<Module> found;
  } search{wanted, {}};
  const auto visit = [](dl_phdr_info* loaded, std::size_t /*size*/, void* data) {
    auto& state = *static_cast<Search*>(data);
    if (const Module module(*loaded); state.wanted(module)) state.found = module;
    return state.found ? 1 : 0;
  };
  dl_iterate_phdr(visit, &search);
  return search.found;
}

std::optional<Module> module_defining(const char* name);
std::optional<Module> module_holding(const void* address);
std::optional<Module> module_named(const char* start);

}  // namespace treefold::loader
