#include "runtime/mpi/service.hpp"

#include <algorithm>

#include "runtime/base/assertions.hpp"
#include "runtime/platform/clock.hpp"

namespace treefold::runtime {
namespace {

// A text's first message has its length and as much of it as fits, which is usually all.
struct Head {
  std::uint64_t length = 0;
  std::array<char, 4000> start;
};

}  // namespace

MPI_Request Service::start_send(Rank to, std::span<const std::byte> data) const {
  MPI_Request request = MPI_REQUEST_NULL;
  check(PMPI_Isend(data.data(), static_cast<int>(data.size()), MPI_BYTE, members_[to].rank,
                   members_[to].service_tag(), comm_, &request));
  return request;
}

MPI_Request Service::start_receive(Rank from, std::span<std::byte> data) const {
  MPI_Request request = MPI_REQUEST_NULL;
  check(PMPI_Irecv(data.data(), static_cast<int>(data.size()), MPI_BYTE, members_[from].rank,
                   members_[rank_].service_tag(), comm_, &request));
  return request;
}

// Dissemination: a maximum does not mind hearing of a rank twice.
Async<Seconds> Service::maximum(std::span<double> values) const {
  std::vector<double> theirs(values.size());
  Seconds longest_send{};
  for (Rank distance = 1; distance < size(); distance *= 2) {
    MPI_Request arrival =
        start_receive((rank_ + size() - distance) % size(), std::as_writable_bytes(std::span(theirs)));
    const Seconds start = clock_now();
    MPI_Request departure = start_send((rank_ + distance) % size(), std::as_bytes(values));
    longest_send = std::max(longest_send, clock_now() - start);
    co_await Completion(arrival);
    co_await Completion(departure);
    std::ranges::transform(values, theirs, values.begin(), std::ranges::max);
  }
  co_return longest_send;
}

Async<> Service::barrier() const { co_await maximum({}); }

Async<bool> Service::are_alike(std::uint64_t digest) const {
  const auto exact = static_cast<double>(digest >> 12);
  std::array highest{exact, -exact};
  co_await maximum(highest);
  co_return highest[0] == -highest[1];
}

Async<> Service::assert_alike(std::uint64_t digest, const char* claim) const {
  assert_that(co_await are_alike(digest), claim);
}

Async<> Service::send(Rank to, const std::string& bytes) const {
  Head head;
  head.length = bytes.size();
  const std::size_t first = bytes.copy(head.start.data(), head.start.size());
  MPI_Request request = start_send(to, std::as_bytes(std::span(&head, 1)).first(sizeof head.length + first));
  co_await Completion(request);
  if (first < bytes.size()) request = start_send(to, std::as_bytes(std::span(bytes).subspan(first)));
  co_await Completion(request);
}

Async<std::string> Service::receive(Rank from) const {
  Head head;
  MPI_Request request = start_receive(from, std::as_writable_bytes(std::span(&head, 1)));
  co_await Completion(request);
  const std::size_t first = std::min<std::size_t>(head.length, head.start.size());
  std::string bytes(head.start.data(), first);
  bytes.resize(head.length);
  if (first < bytes.size())
    request = start_receive(from, std::as_writable_bytes(std::span(bytes).subspan(first)));
  co_await Completion(request);
  co_return bytes;
}

std::vector<Rank> Service::children() const {
  std::vector<Rank> ranks;
  for (Rank bit = 1; (rank_ & bit) == 0 && rank_ + bit < size(); bit *= 2) ranks.push_back(rank_ + bit);
  return ranks;
}

Async<std::string> Service::broadcast(std::string bytes) const {
  if (rank_ != 0) bytes = co_await receive(parent());
  for (std::vector<Rank> left = children(); !left.empty(); left.pop_back()) co_await send(left.back(), bytes);
  co_return bytes;
}

Async<std::string> Service::gather(std::string bytes, Merge merge) const {
  for (const std::vector<Rank> ranks = children(); const Rank child : ranks) {
    const std::string theirs = co_await receive(child);
    if (merge != nullptr) {
      merge(bytes, theirs);
    } else {
      bytes += theirs;
    }
  }
  if (rank_ == 0) co_return bytes;
  co_await send(parent(), bytes);
  co_return std::string();
}

}  // namespace treefold::runtime
