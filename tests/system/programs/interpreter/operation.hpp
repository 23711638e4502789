#pragma once

#include <mpi.h>

#include <array>
#include <vector>

#include "communicator.hpp"
#include "data.hpp"
#include "job.hpp"

namespace programs {

enum class Form { Blocking, NonBlocking, Persistent };

// One rank's part in one collective or shift: its buffers, the MPI call, and what must come of it.
class Operation {
 public:
  Operation(const Step& step, const Communicator& comm, const Data& data, std::uint64_t salt);

  // Writes new inputs.
  void fill();
  void call(Form form);
  // Logs a fault unless the result is the serial fold and all else is as it was. Returns a hash of the bits.
  std::uint64_t check() const;

  // Only a shift has a second.
  std::array<MPI_Request, 2> requests{MPI_REQUEST_NULL, MPI_REQUEST_NULL};

 private:
  // Guard bytes surround it, and its alignment is no more than a long double needs.
  class Buffer {
   public:
    void reset(std::size_t bytes);
    std::byte* data() { return memory_.data() + kGuard; }
    const std::byte* data() const { return memory_.data() + kGuard; }
    bool untouched_beyond(std::size_t bytes) const;

   private:
    static constexpr std::size_t kGuard = 48;
    std::vector<std::byte> memory_;
  };

  void shift(Form form);
  Fold input() const;
  // The receive buffer's contents, end to end.
  std::vector<Fold> results() const;

  const Step& step_;
  const std::string what_;
  const Communicator comm_;
  const Data& data_;
  const int count_;
  const int root_;
  const bool in_place_;
  std::vector<int> blocks_;
  std::uint64_t salt_;
  Buffer send_;
  Buffer receive_;
  std::size_t writable_bytes_ = 0;
};

}  // namespace programs
