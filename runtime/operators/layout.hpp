#pragma once

#include <optional>

#include "planner/plan/segmentation.hpp"
#include "runtime/base/mpi.hpp"

namespace treefold::runtime {

// Whether it is one of MPI's own, which is never freed.
bool is_named(MPI_Datatype type);

// How a datatype's elements lie in memory. Ranks may differ in this, so messages and scratch hold elements
// packed, and plans rest on the packed size alone.
class TypeLayout {
 public:
  TypeLayout() = default;

  // Nothing if MPI rejects the type or one element is too large to pack. Errors on `comm` must return.
  static std::optional<TypeLayout> of(MPI_Datatype type, MPI_Comm comm);

  // The same, but dense only if its bytes are also known to lie in the order of its signature, which is all
  // that ranks with different types share.
  static std::optional<TypeLayout> in_signature_order(MPI_Datatype type, MPI_Comm comm);

  bool operator==(const TypeLayout&) const = default;

  [[nodiscard]] Bytes packed_bytes() const { return size_; }
  [[nodiscard]] bool dense() const { return dense_; }

  // Memory for `count` elements as a user's operator sees them, and the address to give it for them.
  [[nodiscard]] Bytes room_for(std::size_t count) const;
  [[nodiscard]] void* origin_in(std::byte* room, std::size_t count) const;

  // How many elements' room is about `bytes`; at least one.
  [[nodiscard]] std::size_t fitting(Bytes bytes) const;

  void pack(const void* from, planner::ElementRange range, std::byte* to) const;
  void unpack(const std::byte* from, planner::ElementRange range, void* to) const;

 private:
  [[nodiscard]] MPI_Aint lowest(std::size_t count) const;
  template <class Function>
  void in_int_sized_runs(std::size_t count, Function function) const;

  MPI_Datatype type_{};
  MPI_Comm comm_{};
  Bytes size_ = 0;
  MPI_Aint extent_ = 0;
  MPI_Aint low_ = 0;  // bounds of one element, with its padding
  MPI_Aint high_ = 0;
  bool dense_ = true;
};

}  // namespace treefold::runtime
