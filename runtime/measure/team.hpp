#pragma once

#include <mpi.h>

#include <span>
#include <vector>

#include "runtime/base/mpi.hpp"

namespace treefold::runtime {

// How the ranks of an experiment keep in step. It sends plain messages along a binomial tree, so it costs
// the same whichever collective algorithms are under test. All but sends and receives are collective.
class Team {
 public:
  // A napping rank sleeps between looks at a message that it waits for, and so disturbs nobody.
  enum class Waiting : std::uint8_t { Alert, Napping };

  // `comm` must carry no other messages with tags from kFirstTag up.
  Team(MPI_Comm comm, bool crowded);
  static constexpr int kFirstTag = 32000;

  // Of some ranks of `comm`, each of which takes the team's messages at a tag of its own.
  struct Member {
    Rank rank = 0;
    int tag = kFirstTag;
  };
  Team(MPI_Comm comm, std::vector<Member> members, Rank rank, bool crowded);

  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] Rank rank() const { return rank_; }
  [[nodiscard]] Rank size() const { return size_; }
  [[nodiscard]] bool crowded() const { return crowded_; }

  // Every rank ends with the greatest, or the sum, at each index.
  void maximum(std::span<double> values, Waiting waiting = Waiting::Alert) const;
  void sum(std::span<double> values, Waiting waiting = Waiting::Alert) const;
  [[nodiscard]] double maximum(double value, Waiting waiting = Waiting::Alert) const;

  // Rank 0 gets every rank's values end to end, in rank order. The others get nothing.
  [[nodiscard]] std::vector<double> gather(std::vector<double> values,
                                           Waiting waiting = Waiting::Alert) const;
  // Every rank gets rank 0's values.
  void broadcast(std::vector<double>& values, Waiting waiting = Waiting::Alert) const;

  void send(Rank to, std::span<const double> values) const;
  void receive(Rank from, std::span<double> values, Waiting waiting = Waiting::Alert) const;
  [[nodiscard]] std::vector<double> receive_any_length(Rank from, Waiting waiting) const;
  void send_any_length(Rank to, std::span<const double> values) const;
  // Starts to receive up to so many values.
  [[nodiscard]] MPI_Request post(Rank from, std::span<double> values) const;
  // Returns once the request is complete.
  void wait(MPI_Request& request, Waiting waiting = Waiting::Alert) const;

  // The tree. Children are in ascending order, which is also that of their subtrees' sizes.
  [[nodiscard]] Rank parent() const { return rank_ & (rank_ - 1); }
  [[nodiscard]] const std::vector<Rank>& children() const { return children_; }

 private:
  template <class Combine>
  void fold(std::span<double> values, Waiting waiting, Combine combine) const;

  [[nodiscard]] Member member(Rank rank) const { return members_.empty() ? Member{rank} : members_[rank]; }

  MPI_Comm comm_;
  std::vector<Member> members_;  // empty if it has all
  Rank rank_ = 0;
  Rank size_ = 1;
  bool crowded_;
  std::vector<Rank> children_;
};

}  // namespace treefold::runtime
