#include "runtime/measure/team.hpp"

#include <algorithm>
#include <functional>
#include <thread>

#include "runtime/base/clock.hpp"

namespace treefold::runtime {

namespace {

constexpr std::size_t kValuesInFirstMessage = 255;

}  // namespace

Team::Team(MPI_Comm comm, bool crowded) : Team(comm, {}, rank_in(comm), crowded) {}

Team::Team(MPI_Comm comm, std::vector<Member> members, Rank rank, bool crowded)
    : comm_(comm),
      members_(std::move(members)),
      rank_(rank),
      size_(members_.empty() ? size_of(comm) : static_cast<Rank>(members_.size())),
      crowded_(crowded) {
  for (Rank bit = 1; (rank_ & bit) == 0 && rank_ + bit < size_; bit *= 2) children_.push_back(rank_ + bit);
}

void Team::wait(MPI_Request& request, Waiting waiting) const {
  if (!platform::kPollsAreCheap || (waiting == Waiting::Alert && !crowded_)) {
    PMPI_Wait(&request, MPI_STATUS_IGNORE);
    return;
  }
  constexpr int kLooksPerNap = 16;  // Open MPI polls its sockets only every few calls
  constexpr Seconds kLongestNap = std::chrono::milliseconds(2);
  const Seconds start = clock_now();
  for (int looks = 1, done = 0;; ++looks) {
    PMPI_Test(&request, &done, MPI_STATUS_IGNORE);
    if (done != 0) return;
    if (waiting == Waiting::Alert) {
      std::this_thread::yield();
    } else if (looks % kLooksPerNap == 0) {
      sleep_for(std::min((clock_now() - start) / 8, kLongestNap));
    }
  }
}

void Team::send(Rank to, std::span<const double> values) const {
  MPI_Request request = MPI_REQUEST_NULL;
  PMPI_Isend(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, member(to).rank, member(to).tag,
             comm_, &request);
  wait(request);
}

MPI_Request Team::post(Rank from, std::span<double> values) const {
  MPI_Request request = MPI_REQUEST_NULL;
  PMPI_Irecv(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, member(from).rank, member(rank_).tag,
             comm_, &request);
  return request;
}

void Team::receive(Rank from, std::span<double> values, Waiting waiting) const {
  MPI_Request request = post(from, values);
  wait(request, waiting);
}

// The first message has the length and as many values as fit, which is usually all.
void Team::send_any_length(Rank to, std::span<const double> values) const {
  const auto head = values.first(std::min(values.size(), kValuesInFirstMessage));
  std::vector<double> first(1 + head.size(), static_cast<double>(values.size()));
  std::copy(head.begin(), head.end(), first.begin() + 1);
  send(to, first);
  if (values.size() > head.size()) send(to, values.subspan(head.size()));
}

std::vector<double> Team::receive_any_length(Rank from, Waiting waiting) const {
  std::vector<double> values(1 + kValuesInFirstMessage);
  receive(from, values, waiting);
  const auto length = static_cast<std::size_t>(values.front());
  values.erase(values.begin());
  values.resize(length);
  if (length > kValuesInFirstMessage) receive(from, std::span(values).subspan(kValuesInFirstMessage));
  return values;
}

template <class Combine>
void Team::fold(std::span<double> values, Waiting waiting, Combine combine) const {
  std::vector<double> theirs(values.size());
  for (const Rank child : children_) {
    receive(child, theirs, waiting);
    std::transform(values.begin(), values.end(), theirs.begin(), values.begin(), combine);
  }
  if (rank_ != 0) {
    send(parent(), values);
    receive(parent(), values, waiting);
  }
  std::for_each(children_.rbegin(), children_.rend(), [&](Rank child) { send(child, values); });
}

void Team::maximum(std::span<double> values, Waiting waiting) const {
  fold(values, waiting, [](double a, double b) { return std::max(a, b); });
}

void Team::sum(std::span<double> values, Waiting waiting) const { fold(values, waiting, std::plus<>()); }

double Team::maximum(double value, Waiting waiting) const {
  maximum({&value, 1}, waiting);
  return value;
}

std::vector<double> Team::gather(std::vector<double> values, Waiting waiting) const {
  for (const Rank child : children_) {
    const std::vector<double> theirs = receive_any_length(child, waiting);
    values.insert(values.end(), theirs.begin(), theirs.end());
  }
  if (rank_ == 0) return values;
  send_any_length(parent(), values);
  return {};
}

void Team::broadcast(std::vector<double>& values, Waiting waiting) const {
  if (rank_ != 0) values = receive_any_length(parent(), waiting);
  std::for_each(children_.rbegin(), children_.rend(), [&](Rank child) { send_any_length(child, values); });
}

}  // namespace treefold::runtime
