#include "runtime/measure/team.hpp"

#include <algorithm>
#include <thread>

#include "runtime/platform/clock.hpp"

namespace treefold::runtime {
namespace {

std::vector<Address> all_ranks_of(MPI_Comm comm) {
  constexpr int kTag = 16000;  // whose service tag is below 32767, the highest that every MPI allows
  std::vector<Address> members;
  for (Rank rank = 0; rank < size_of(comm); ++rank) members.push_back({rank, kTag});
  return members;
}

std::string as_text(std::span<const double> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

template <class Combine>
void merge_numbers(std::string& earlier, const std::string& later) {
  std::vector<double> values = values_in<double>(earlier);
  std::ranges::transform(values, values_in<double>(later), values.begin(), Combine());
  earlier = as_text(values);
}

}  // namespace

Team::Team(MPI_Comm comm, bool crowded) : Team(comm, all_ranks_of(comm), rank_in(comm), crowded) {}

Team::Team(MPI_Comm comm, std::span<const Address> members, Rank rank, bool crowded)
    : comm_(comm),
      members_(members.begin(), members.end()),
      service_(comm, members_, rank),
      crowded_(crowded) {}

void Team::wait_for(const std::function<bool()>& is_done, Waiting waiting) const {
  constexpr int kLooksPerNap = 16;  // Open MPI polls its sockets only every few calls
  constexpr Seconds kLongestNap = std::chrono::milliseconds(2);
  if (waiting == Waiting::Alert) {
    while (!is_done()) {
      if (crowded_) std::this_thread::yield();
    }
    return;
  }
  const Seconds start = clock_now();
  for (std::uint64_t looks = 1; !is_done(); ++looks) {
    if (looks % kLooksPerNap == 0) sleep_for(std::min((clock_now() - start) / 8, kLongestNap));
  }
}

void Team::wait(MPI_Request& request, Waiting waiting) const {
  wait_for([&] { return Completion(request).poll(); }, waiting);
}

// Service::maximum would end sooner, but a simulation of many ranks takes long over its many messages.
void Team::fold(std::span<double> values, Service::Merge merge) const {
  const std::string all = finish(service_.broadcast(finish(service_.gather(as_text(values), merge))));
  std::ranges::copy(values_in<double>(all), values.begin());
}

void Team::maximum(std::span<double> values) const {
  const auto greater = [](double a, double b) { return std::max(a, b); };
  fold(values, merge_numbers<decltype(greater)>);
}

void Team::sum(std::span<double> values) const { fold(values, merge_numbers<std::plus<>>); }

double Team::maximum(double value) const {
  maximum({&value, 1});
  return value;
}

std::vector<double> Team::gather(std::span<const double> values) const {
  return values_in<double>(finish(service_.gather(as_text(values))));
}

void Team::broadcast(std::vector<double>& values, Waiting waiting) const {
  values = values_in<double>(finish(service_.broadcast(as_text(values)), waiting));
}

void Team::send(Rank to, std::span<const double> values) const {
  MPI_Request request = service_.start_send(to, std::as_bytes(values));
  wait(request);
}

MPI_Request Team::post(Rank from, std::span<double> values) const {
  return service_.start_receive(from, std::as_writable_bytes(values));
}

void Team::receive(Rank from, std::span<double> values) const {
  MPI_Request request = post(from, values);
  wait(request);
}

void Team::send_any_length(Rank to, std::span<const double> values) const {
  finish(service_.send(to, as_text(values)));
}

std::vector<double> Team::receive_any_length(Rank from, Waiting waiting) const {
  return values_in<double>(finish(service_.receive(from), waiting));
}

}  // namespace treefold::runtime
