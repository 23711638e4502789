#pragma once

#include <dlfcn.h>
#include <mpi.h>

#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "planner/base/types.hpp"
#include "runtime/platform/platform.hpp"

namespace treefold::runtime {

using planner::Bytes;
using planner::Collective;
using planner::Rank;
using planner::Seconds;

[[noreturn]] void throw_mpi_error(int code);

inline void check(int code) {
  if (code != MPI_SUCCESS) [[unlikely]] {
    throw_mpi_error(code);
  }
}

// Handles are pointers in some MPI libraries and integers in others.
template <class Handle>
std::size_t bits_of(Handle handle) {
  return std::hash<Handle>{}(handle);
}

// Of a list of numbers, for ranks to compare.
template <class Numbers>
std::uint64_t digest_of(const Numbers& numbers) {
  const std::span bytes = std::as_bytes(std::span(numbers));
  return std::hash<std::string_view>{}({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
}

// Fibonacci hashing, into a table of 2^kBits slots.
template <int kBits>
std::size_t spread(std::uint64_t value) {
  return value * 0x9e3779b97f4a7c15 >> (64 - kBits);
}

// A function or variable that only some MPI libraries or versions have, or null.
template <class Symbol>
Symbol* optional_symbol(const char* name) {
  if constexpr (!platform::kRanksAreProcesses) return nullptr;
  void* const found = dlsym(RTLD_DEFAULT, name);
  if (found == nullptr) dlerror();  // or the program would take the error for its own
  return reinterpret_cast<Symbol*>(found);
}

bool mpi_is_running();
Rank rank_in(MPI_Comm comm);
Rank size_of(MPI_Comm comm);

// Collective: every rank gets the root's text.
std::string broadcast_text(std::string text, Rank root, MPI_Comm comm);

template <class T>
std::vector<T> gather_all(const T& mine, MPI_Comm comm) {
  static_assert(std::is_trivially_copyable_v<T>);
  std::vector<T> all(size_of(comm));
  platform::allgather(&mine, sizeof(T), all.data(), comm);
  return all;
}

// Collective: whether it holds on every rank.
bool on_all_ranks(bool holds, MPI_Comm comm);

// The processes of a communicator, which may be freed first. MPI libraries have reported wrong ones, so they
// count only once the ranks have compared them.
class ProcessGroup {
 public:
  explicit ProcessGroup(MPI_Comm comm);
  ProcessGroup(ProcessGroup&& other) noexcept : group_(std::exchange(other.group_, MPI_GROUP_NULL)) {}
  ProcessGroup& operator=(ProcessGroup&&) = delete;
  ~ProcessGroup();

  [[nodiscard]] MPI_Group handle() const { return group_; }
  [[nodiscard]] Rank size() const;
  // MPI_UNDEFINED if this process is no member.
  [[nodiscard]] Rank own_rank() const;

  // "rank 3", as MPI_COMM_WORLD numbers the member.
  [[nodiscard]] std::string name_of(Rank member) const;
  // The rank here of each member of `other`; empty unless all are here.
  [[nodiscard]] std::vector<Rank> ranks_of(const ProcessGroup& other) const;

 private:
  MPI_Group group_ = MPI_GROUP_NULL;
};

// A communicator over the same ranks whose messages meet no one else's, and whose errors return.
class PrivateComm {
 public:
  // Collective.
  explicit PrivateComm(MPI_Comm like);
  // Starts to make it. Unlike the other, this runs the copy callbacks of the program's attributes.
  PrivateComm(MPI_Comm like, MPI_Request& request) { check(PMPI_Comm_idup(like, &comm_, &request)); }
  PrivateComm(const PrivateComm&) = delete;
  PrivateComm& operator=(const PrivateComm&) = delete;
  ~PrivateComm();

  // Null, on every rank, if MPI has run out of communicators.
  [[nodiscard]] MPI_Comm get() const { return comm_; }

 private:
  MPI_Comm comm_ = MPI_COMM_NULL;
};

}  // namespace treefold::runtime
