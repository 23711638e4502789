// host_counts HOSTS: deals this job's ranks to so many pretended hosts, and counts what the transport does in
// an allreduce. Prints one row of a table, with each count's lower bound in brackets.
#include <fmt/format.h>
#include <treefold/treefold.h>

#include <algorithm>
#include <bit>
#include <deque>
#include <set>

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

// By the busiest rank, as the mean of a run of calls.
double lines_in_a_short_sum() {
  constexpr int kCalls = 16;
  const auto& memory = session_of(MPI_COMM_WORLD).links().memory();
  const std::uint64_t before = memory.lines_written();
  for (int call = 0; call < kCalls; ++call) sum<double>(1);
  return most_of_any_rank(static_cast<double>(memory.lines_written() - before)) / kCalls;
}

std::vector<MeasuredStep> steps_of_a_sum(int count) {
  std::vector<MeasuredStep> trace;
  session_of(MPI_COMM_WORLD).trace_into(&trace);
  sum<double>(count);
  session_of(MPI_COMM_WORLD).trace_into(nullptr);
  return trace;
}

// The most rounds in which any rank sends within its host. It must write a line in each.
double rounds_of_sends(const std::vector<MeasuredStep>& trace, int ranks_a_host) {
  std::set<treefold::planner::Round> rounds;
  for (const MeasuredStep& measured : trace) {
    const bool is_near = measured.step.peer / ranks_a_host == rank_in(MPI_COMM_WORLD) / ranks_a_host;
    if (measured.step.action == Action::Send && is_near) rounds.insert(measured.step.round);
  }
  return most_of_any_rank(static_cast<double>(rounds.size()));
}

// Each transfer waits for its sender, and for the receiver's one before. The ranks go through their steps
// again, and send how many transfers lie behind them in place of the data.
double transfers_in_a_row(const std::vector<MeasuredStep>& trace) {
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
  const std::vector<MeasuredStep> short_sum = steps_of_a_sum(1);
  const double lines = lines_in_a_short_sum();
  const double rounds = rounds_of_sends(short_sum, ranks / hosts);
  const double short_row = transfers_in_a_row(short_sum);
  const double long_row = transfers_in_a_row(steps_of_a_sum(kLongCount));
  const double doubles = copied_in_a_long_sum<double>();
  const double integers = copied_in_a_long_sum<std::int64_t>();
  if (rank_in(MPI_COMM_WORLD) != 0) return;
  fmt::print(
      "| {0} x {1} | {2:.1f} ({3}) | {4} ({5}) | {6:.2f} N ({7:.2f}) | {8:.2f} N ({9:.2f}) | {10} ({5}) |\n",
      hosts, ranks / hosts, lines, rounds, short_row, std::bit_width(ranks - 1U), integers,
      least_copied(hosts, false), doubles, least_copied(hosts, hosts > 1), long_row);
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
