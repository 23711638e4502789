#pragma once

#include <cstring>

#include "runtime/base/async.hpp"
#include "runtime/mpi/reentry.hpp"

namespace treefold::runtime {

// Where a rank takes one communicator's messages.
struct Address {
  Rank rank = 0;  // in the private communicator
  int tag = 0;
  std::uint32_t eager_limit = 0;  // between it and this rank, as both see it; 0 if unknown

  // Each tag stands for two of MPI's: one for reductions, and one for keeping the ranks in step.
  [[nodiscard]] int mpi_tag() const { return 2 * tag; }
  [[nodiscard]] int service_tag() const { return 2 * tag + 1; }
};

// Lets a coroutine await a request of MPI's.
class Completion : public Polled<Completion> {
 public:
  explicit Completion(MPI_Request& request) : request_(request) {}
  bool poll() {
    if constexpr (!platform::kPollsAreCheap) check(PMPI_Wait(&request_, MPI_STATUS_IGNORE));
    int code = MPI_SUCCESS;
    const bool done = has_completed(request_, MPI_STATUS_IGNORE, code);
    check(code);
    return done;
  }

 private:
  MPI_Request& request_;
};

template <class T>
std::string bytes_of(const T& value) {
  static_assert(std::is_trivially_copyable_v<T>);
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

template <class T>
std::vector<T> values_in(std::string_view bytes) {
  std::vector<T> values(bytes.size() / sizeof(T));
  bytes.copy(reinterpret_cast<char*>(values.data()), values.size() * sizeof(T));
  return values;
}

// The collectives by which a communicator's ranks agree on anything, once they have tags. They are
// point-to-point messages on the private communicator, so they may start at any time, even within the
// progress engine. All ranks must run them in one order, one at a time.
class Service {
 public:
  Service(MPI_Comm comm, std::span<const Address> members, Rank rank)
      : comm_(comm), members_(members), rank_(rank) {}

  [[nodiscard]] Rank rank() const { return rank_; }
  [[nodiscard]] Rank size() const { return static_cast<Rank>(members_.size()); }

  // Every rank ends with the greatest at each index. Returns the longest that a send kept this rank.
  Async<Seconds> maximum(std::span<double> values) const;
  Async<> barrier() const;
  // Ends the job unless all ranks give the same.
  Async<> assert_alike(std::uint64_t digest, const char* claim) const;
  Async<bool> are_alike(std::uint64_t digest) const;
  // Every rank gets rank 0's.
  Async<std::string> broadcast(std::string bytes) const;
  // Rank 0 gets every rank's, merged in rank order; by default, end to end. The others get nothing.
  using Merge = void (*)(std::string& earlier, const std::string& later);
  Async<std::string> gather(std::string bytes, Merge merge = nullptr) const;

  // Messages between two ranks: of a length that the receiver knows a bound for, and of any length.
  [[nodiscard]] MPI_Request start_send(Rank to, std::span<const std::byte> data) const;
  [[nodiscard]] MPI_Request start_receive(Rank from, std::span<std::byte> data) const;
  Async<> send(Rank to, const std::string& bytes) const;
  Async<std::string> receive(Rank from) const;

  // The binomial tree of broadcasts and gathers. Children are in ascending order.
  [[nodiscard]] Rank parent() const { return rank_ & (rank_ - 1); }
  [[nodiscard]] std::vector<Rank> children() const;

 private:
  MPI_Comm comm_;
  std::span<const Address> members_;
  Rank rank_;
};

}  // namespace treefold::runtime
