// host_counts HOSTS: deals this job's ranks to so many pretended hosts, and counts what the transport does in
// an allreduce. Prints one row of a table, with each count's lower bound in brackets.
#include <fmt/format.h>
#include <treefold/treefold.h>

#include <algorithm>
#include <bit>
#include <deque>

#include "runtime/comm/admission.hpp"

namespace {

using treefold::planner::Action;
using treefold::runtime::MeasuredStep;
using treefold::runtime::rank_in;
using treefold::runtime::session_of;
using treefold::runtime::size_of;

constexpr int kLongCount = 500'000;

double most_of_any_rank(double value) {
  PMPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return value;
}

template <class Number>
void sum(int count) {
  const std::vector<Number> input(count, rank_in(MPI_COMM_WORLD) + 1);
  std::vector<Number> output(count);
  treefold_allreduce(input.data(), output.data(), count,
                     std::is_integral_v<Number> ? MPI_INT64_T : MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  const int ranks = size_of(MPI_COMM_WORLD);
  if (std::ranges::count(output, ranks * (ranks + 1) / 2) != count)
    throw std::runtime_error("a sum is wrong");
}

// By the busiest rank, in vectors.
template <class Number>
double copied_in_a_long_sum() {
  const auto& memory = session_of(MPI_COMM_WORLD).links().memory();
  const std::uint64_t before = memory.bytes_copied();
  sum<Number>(kLongCount);
  return most_of_any_rank(static_cast<double>(memory.bytes_copied() - before)) / kLongCount / sizeof(Number);
}

// Each transfer waits for its sender, and for the receiver's one before. The ranks go through their steps
// again, and send how many transfers lie behind them in place of the data.
double transfers_in_a_row(int count) {
  std::vector<MeasuredStep> trace;
  session_of(MPI_COMM_WORLD).trace_into(&trace);
  sum<double>(count);
  session_of(MPI_COMM_WORLD).trace_into(nullptr);
  int behind = 0;
  std::deque<int> sent;
  std::vector<MPI_Request> requests;
  for (const MeasuredStep& measured : trace) {
    const auto& step = measured.step;
    if (step.action == Action::Send)
      PMPI_Isend(&sent.emplace_back(behind), 1, MPI_INT, step.peer, 0, MPI_COMM_WORLD,
                 &requests.emplace_back());
    if (step.action != Action::Receive && step.action != Action::Fold) continue;
    int behind_sender = 0;
    PMPI_Recv(&behind_sender, 1, MPI_INT, step.peer, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    behind = std::max(behind, behind_sender) + 1;
  }
  PMPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
  return most_of_any_rank(behind);
}

// All of a host's ranks but one copy each result out of shared memory. And where two ranks' inputs meet, one
// is copied in: once on each host if the order is free, and else for each pair that the fixed order starts
// with.
double least_copied(int hosts, bool in_fixed_order) {
  const auto order = treefold::planner::combine_order(session_of(MPI_COMM_WORLD).machine(), true);
  const std::vector<int>& ranks = order->ranks();
  int pairs = 0;
  for (std::size_t i = 1; i < ranks.size(); ++i)
    pairs += order->joins(order->leaf(ranks[i - 1]), order->leaf(ranks[i])) ? 1 : 0;
  return 1 + static_cast<double>(in_fixed_order ? pairs - hosts : 0) / static_cast<double>(ranks.size());
}

void count_and_print(int hosts) {
  const int ranks = size_of(MPI_COMM_WORLD);
  if (hosts < 1 || ranks % hosts != 0 || ranks < 2 * hosts)
    throw std::runtime_error("HOSTS must divide the number of ranks, and leave two or more on each");
  setenv("TREEFOLD_HOST", fmt::format("host{}", rank_in(MPI_COMM_WORLD) / (ranks / hosts)).c_str(), 1);
  const double doubles = copied_in_a_long_sum<double>();
  const double integers = copied_in_a_long_sum<std::int64_t>();
  const double short_row = transfers_in_a_row(1);
  const double long_row = transfers_in_a_row(kLongCount);
  if (rank_in(MPI_COMM_WORLD) != 0) return;
  fmt::print("| {} x {} | {:.2f} N ({:.2f}) | {:.2f} N ({:.2f}) | {} ({}) | {} |\n", hosts, ranks / hosts,
             integers, least_copied(hosts, false), doubles, least_copied(hosts, hosts > 1), short_row,
             std::bit_width(ranks - 1U), long_row);
}

}  // namespace

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  count_and_print(argc == 2 ? std::stoi(argv[1]) : 0);
  return MPI_Finalize();
} catch (const std::exception& error) {
  std::fprintf(stderr, "host_counts: %s\n", error.what());
  return MPI_Abort(MPI_COMM_WORLD, 1);
}
