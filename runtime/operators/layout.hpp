#pragma once

#include <memory>

#include "planner/plan/segmentation.hpp"
#include "runtime/operators/type_contents.hpp"
#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {

// How a datatype's elements lie in memory. Ranks may differ in this, so messages and scratch hold elements
// packed, and plans rest on the packed size alone.
class TypeLayout {
 public:
  // Null if MPI rejects the type or one element is too large to pack. Errors on `comm` must return.
  static std::shared_ptr<const TypeLayout> of(MPI_Datatype type, MPI_Comm comm);

  // Whether the handle still names the type that it did. A derived type keeps its layout as an attribute.
  [[nodiscard]] bool is_current() const;

  [[nodiscard]] bool named() const { return named_; }
  [[nodiscard]] Bytes packed_bytes() const { return size_; }
  [[nodiscard]] bool dense() const { return dense_; }
  // Null if only MPI can pack it.
  [[nodiscard]] const TypeMap* map() const { return map_ ? &*map_ : nullptr; }

  // Memory for `count` elements as a user's operator sees them, and the address to give it for them.
  [[nodiscard]] Bytes room_for(std::size_t count) const;
  [[nodiscard]] std::byte* origin_in(std::byte* room, std::size_t count) const;
  // How many elements' room is about `bytes`; at least one.
  [[nodiscard]] std::size_t fitting(Bytes bytes) const;

  // By MPI, which may know how to reach a device.
  void pack(const void* from, planner::ElementRange range, std::byte* to, MPI_Comm comm) const;
  void unpack(const std::byte* from, planner::ElementRange range, void* to, MPI_Comm comm) const;

 private:
  TypeLayout(MPI_Datatype type, Bytes size);

  [[nodiscard]] MPI_Aint lowest(std::size_t count) const;
  template <class Function>
  void in_int_sized_runs(std::size_t count, Function function) const;

  MPI_Datatype type_;
  Bytes size_;
  MPI_Aint extent_ = 0;
  MPI_Aint low_ = 0;  // bounds of one element, with its padding
  MPI_Aint high_ = 0;
  bool dense_ = true;
  bool named_;
  std::optional<TypeMap> map_;
};

}  // namespace treefold::runtime
