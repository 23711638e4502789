#pragma once

#include <mpi.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>

namespace programs {

constexpr std::uint64_t mix(std::uint64_t a, std::uint64_t b) {
  std::uint64_t x = (a ^ (a >> 29)) * 0xbf58476d1ce4e5b9 + (b + 1) * 0x9e3779b97f4a7c15;
  x = (x ^ (x >> 32)) * 0x94d049bb133111eb;
  return x ^ (x >> 31);
}

// The fold of what ranks first to last give at some consecutive elements. Inputs follow from the salt.
struct Fold {
  std::uint64_t salt;
  int first_rank;
  int last_rank;
  std::size_t first_element;
  std::size_t elements;
};

// A datatype and an operator, with inputs for them and their serial fold.
class Data {
 public:
  virtual ~Data() = default;

  MPI_Datatype type = MPI_DATATYPE_NULL;
  MPI_Op op = MPI_OP_NULL;
  std::size_t extent = 0;
  bool rounds = false;  // whether the bits depend on the order of combines

  // Leaves the type's gaps alone.
  virtual void write(const Fold& fold, std::byte* to) const = 0;
  // Describes the first element that is wrong, or whose gap does not hold kUntouched.
  virtual std::optional<std::string> mismatch(const Fold& fold, const std::byte* found) const = 0;
  // Frees the type and the operator if they are the program's own. Calls in flight may still use them.
  virtual void free_handles() {}
};

constexpr std::byte kUntouched{0xa5};

// A user's element has a bit for each rank, so it is longer in a job of more than 32.
void size_data_for(int ranks);
std::unique_ptr<Data> make_data(const std::string& name);

}  // namespace programs
