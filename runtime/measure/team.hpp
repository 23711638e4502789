#pragma once

#include <functional>
#include <span>
#include <vector>

#include "runtime/mpi/service.hpp"

namespace treefold::runtime {

// A Service for the ranks of an experiment: its calls block, and carry numbers. They cost the same whichever
// collective algorithms are under test. All but sends and receives are collective.
class Team {
 public:
  // A napping rank sleeps between looks at a message that it waits for, and so disturbs nobody.
  enum class Waiting : std::uint8_t { Alert, Napping };

  // `comm` must carry no other messages with tags above 32000.
  Team(MPI_Comm comm, bool crowded);
  // Of some ranks of `comm`.
  Team(MPI_Comm comm, std::span<const Address> members, Rank rank, bool crowded);
  Team(const Team&) = delete;
  Team& operator=(const Team&) = delete;

  [[nodiscard]] const Service& service() const { return service_; }
  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] Rank rank() const { return service_.rank(); }
  [[nodiscard]] Rank size() const { return service_.size(); }
  [[nodiscard]] bool crowded() const { return crowded_; }

  // Runs one of the service's calls to its end.
  template <class T>
  T finish(Async<T> work, Waiting waiting = Waiting::Alert) const {
    wait_for([&] { return work.poll(); }, waiting);
    return work.await_resume();
  }

  // Every rank ends with the greatest, or the sum, at each index.
  void maximum(std::span<double> values) const;
  void sum(std::span<double> values) const;
  [[nodiscard]] double maximum(double value) const;

  // Rank 0 gets every rank's values end to end, in rank order. The others get nothing.
  [[nodiscard]] std::vector<double> gather(std::span<const double> values) const;
  // Every rank gets rank 0's values.
  void broadcast(std::vector<double>& values, Waiting waiting = Waiting::Alert) const;

  void send(Rank to, std::span<const double> values) const;
  void receive(Rank from, std::span<double> values) const;
  void send_any_length(Rank to, std::span<const double> values) const;
  [[nodiscard]] std::vector<double> receive_any_length(Rank from, Waiting waiting) const;
  // Starts to receive up to so many values.
  [[nodiscard]] MPI_Request post(Rank from, std::span<double> values) const;
  void wait(MPI_Request& request, Waiting waiting = Waiting::Alert) const;

 private:
  void fold(std::span<double> values, Service::Merge merge) const;
  void wait_for(const std::function<bool()>& is_done, Waiting waiting) const;

  MPI_Comm comm_;
  std::vector<Address> members_;
  Service service_;
  bool crowded_;
};

}  // namespace treefold::runtime
