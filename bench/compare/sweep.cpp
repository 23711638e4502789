#include "bench/compare/sweep.hpp"

#include <fmt/format.h>
#include <treefold/treefold.h>

#include <algorithm>

#include "bench/compare/results.hpp"
#include "runtime/measure/crowding.hpp"
#include "runtime/tune/costly_sum.hpp"

namespace treefold::bench {
namespace {

using planner::Collective;
using runtime::TrialCall;

// On real MPI the calls take the way of an unmodified program's: through the drop-in.
void call_treefold(const TrialCall& call) {
#ifdef TREEFOLD_BENCH_DROP_IN
  constexpr auto kReduce = MPI_Reduce;
  constexpr auto kAllreduce = MPI_Allreduce;
  constexpr auto kReduceScatter = MPI_Reduce_scatter_block;
#else
  constexpr auto kReduce = treefold_reduce;
  constexpr auto kAllreduce = treefold_allreduce;
  constexpr auto kReduceScatter = treefold_reduce_scatter_block;
#endif
  const auto& [collective, send, receive, count, type, op, root] = call;
  switch (collective) {
    case Collective::Reduce: kReduce(send, receive, count, type, op, root, MPI_COMM_WORLD); break;
    case Collective::Allreduce: kAllreduce(send, receive, count, type, op, MPI_COMM_WORLD); break;
    case Collective::ReduceScatter: kReduceScatter(send, receive, count, type, op, MPI_COMM_WORLD); break;
  }
}

bool any_rank_is_crowded(planner::Rank ranks) {
  if (runtime::kSimulated) return false;
  const runtime::CpuClaim mine = runtime::own_cpu_claim();
  std::vector<runtime::CpuClaim> claims(ranks);
  PMPI_Allgather(&mine, sizeof mine, MPI_BYTE, claims.data(), sizeof mine, MPI_BYTE, MPI_COMM_WORLD);
  const std::vector<bool> crowded = runtime::find_crowded(claims);
  return std::find(crowded.begin(), crowded.end(), true) != crowded.end();
}

std::string mpi_version() {
  std::string text(MPI_MAX_LIBRARY_VERSION_STRING, '\0');
  int length = 0;
  PMPI_Get_library_version(text.data(), &length);
  text.resize(std::min(text.find_first_of(",\n"), text.find('\0')));
  std::replace(text.begin(), text.end(), '\t', ' ');
  return text;
}

class Sweep {
 public:
  Sweep(const Options& options, const runtime::Team& team) : options_(options), team_(team), starter_(team) {
    if (options.run_stock) {
      contenders_.emplace_back([](const TrialCall& call) { runtime::call_stock(call, MPI_COMM_WORLD); });
    }
    if (options.run_treefold) contenders_.emplace_back(call_treefold);
    // The first call on a communicator sets it up, and may measure the machine.
    runtime::TrialData first(team, {});
    for (const runtime::Contender& contender : contenders_) contender(first.call(0));
    if (options.op_cost) create_operator(*options.op_cost);
  }
  Sweep(const Sweep&) = delete;
  Sweep& operator=(const Sweep&) = delete;
  ~Sweep() {
    if (op_ != MPI_SUM) treefold_op_free(&op_);
  }

  // In doubles: each rank's result. Sizes that round to the same count appear once.
  [[nodiscard]] std::vector<std::size_t> counts(Collective collective) const {
    const std::size_t blocks = blocks_of(collective, team_.size());
    std::vector<std::size_t> counts;
    for (const planner::Bytes size : options_.sizes) {
      const std::size_t count =
          std::max<std::size_t>(size / sizeof(double) / blocks, 1) | (options_.odd ? 1 : 0);
      if (counts.empty() || counts.back() != count) counts.push_back(count);
    }
    return counts;
  }

  Row time_row(const Series& series, std::size_t doubles) {
    runtime::TrialShape shape{
        .collective = series.collective, .count = doubles, .op = op_, .root = options_.root};
    std::optional<runtime::TokenType> token;
    if (options_.op_cost) {
      shape.type = token.emplace(doubles).get();
      std::swap(shape.count, shape.doubles_per_element);
    }
    runtime::TrialData data(team_, shape);
    Row before;
    treefold_get_counts(&before.planned, &before.forwarded);
    const auto timings = race(team_, starter_, data, contenders_,
                              {.pacing = series.pacing,
                               .fresh_input = series.fresh_input,
                               .warm_up = options_.warm_up,
                               .budget = options_.budget,
                               .learning_calls = options_.learning_calls,
                               .evicted = options_.evicted});
    Row row{.bytes = data.input_bytes()};
    treefold_get_counts(&row.planned, &row.forwarded);
    row.planned -= before.planned;
    row.forwarded -= before.forwarded;
    if (options_.run_stock) row.stock = timings.front();
    if (options_.run_treefold) row.treefold = timings.back();
    return row;
  }

 private:
  void create_operator(planner::Seconds cost) {
    runtime::set_costly_sum_cost(cost);
    MPI_Op_create(runtime::costly_sum, 1, &op_);
    if (!options_.declare_cost || !options_.run_treefold) return;
    if (runtime::kSimulated) {  // where the same work takes a slow host longer
      const planner::Seconds start = runtime::clock_now();
      runtime::work_for(cost);
      cost = runtime::clock_now() - start;
    }
    treefold_op_set_cost(op_, cost.count(), 0, MPI_COMM_WORLD);
  }

  const Options& options_;
  const runtime::Team& team_;
  runtime::Starter starter_;
  std::vector<runtime::Contender> contenders_;
  MPI_Op op_ = MPI_SUM;
};

bool is_right(const std::optional<runtime::Timing>& timing) {
  return !timing || timing->wrong.value_or(0) == 0;
}

std::vector<Series> series_of(const Options& options) {
  std::vector<Series> all;
  for (const Collective collective : options.collectives) {
    for (const runtime::Pacing pacing : options.pacings) {
      for (const bool fresh : options.fresh_inputs) all.push_back({collective, pacing, fresh});
    }
  }
  return all;
}

}  // namespace

bool sweep(const Options& options) {
  int ranks = 0;
  PMPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const runtime::Team team(MPI_COMM_WORLD, any_rank_is_crowded(ranks));
  std::optional<Printer> printer;
  if (team.rank() == 0) {
    if (team.crowded()) {
      fmt::print(stderr,
                 "treefold-bench: warning: ranks outnumber cores, so times include waiting for a core\n");
    }
    printer.emplace(options, Rig{mpi_version(), ranks, team.crowded()});
  }

  Sweep sweep(options, team);
  std::vector<Series> all = series_of(options);
  bool right = true;
  for (Series& series : all) {
    if (printer) printer->begin_series(series);
    for (const std::size_t count : sweep.counts(series.collective)) {
      const Row& row = series.rows.emplace_back(sweep.time_row(series, count));
      right = right && is_right(row.treefold) && is_right(row.stock);
      if (printer) printer->add_row(series, row);
    }
    if (printer) printer->end_series(series);
  }
  if (printer) printer->finish(all);
  if (printer && !right) fmt::print(stderr, "treefold-bench: some results were wrong\n");
  return right;
}

}  // namespace treefold::bench
