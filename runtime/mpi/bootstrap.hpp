#pragma once

#include <array>
#include <cstdint>
#include <type_traits>

// What the ranks first tell each other on a communicator.
namespace treefold::runtime {

// A number and its complement, whose bitwise ORs over the ranks show whether all gave the same.
struct Proposal {
  Proposal() : Proposal(0) {}
  explicit Proposal(std::uint64_t number) : value(number), complement(~number) {}
  [[nodiscard]] bool unanimous() const { return value == ~complement; }

  std::uint64_t value;
  std::uint64_t complement;
};

// It is reduced with MPI_BOR, so each flag says whether it holds on any rank. A word for each rank follows it
// in the same message, and that rank alone puts its tag there.
struct Bootstrap {
  Proposal members;      // a digest of their ranks in the world
  Proposal process_set;  // its id, or 0
  Proposal settings;     // their hash
  Proposal eager_limits;
  std::uint64_t new_id = 0;   // for the communicator, and for a process set if one is needed
  std::uint8_t networks = 0;  // a bit for each NetworkClass
  bool misplaced = false;     // its group has another size than the communicator, or this rank elsewhere
  bool disabled = false;
  bool enabled = false;
  bool has_stream = false;
  bool lacks_world_copy = false;
  bool lacks_offload = false;
  bool lacks_threads = false;
  bool has_fortran = false;  // Open MPI 5's bindings; asked only for a new process set
  bool links_api = false;    // the program has loaded libtreefold itself
  bool prints_report = false;
  bool drops_report = false;
  std::array<bool, 4> unused{};
};
static_assert(std::has_unique_object_representations_v<Bootstrap>);
inline constexpr int kBootstrapWords = sizeof(Bootstrap) / sizeof(std::uint32_t);

}  // namespace treefold::runtime
