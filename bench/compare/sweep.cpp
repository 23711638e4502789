#include "bench/compare/sweep.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "bench/compare/results.hpp"
#include "runtime/api/hooks.hpp"
#include "runtime/api/plain_api.hpp"
#include "runtime/measure/crowding.hpp"
#include "runtime/tune/costly_sum.hpp"

namespace treefold::bench {
namespace {

using planner::Collective;
using runtime::PlainCall;

void start_stock_and_wait(const PlainCall& call) {
  MPI_Request request = MPI_REQUEST_NULL;
  start_stock(call, MPI_COMM_WORLD, &request);
  PMPI_Wait(&request, MPI_STATUS_IGNORE);
}

// On real MPI the calls take the way of an unmodified program's: through the drop-in.
#ifdef TREEFOLD_BENCH_DROP_IN
void call_planned(const PlainCall& call) {
  call.pass_to(MPI_Reduce, MPI_Allreduce, MPI_Reduce_scatter_block, MPI_Scan, MPI_Exscan, MPI_Bcast,
               MPI_Barrier, MPI_COMM_WORLD);
}

void start_planned_and_wait(const PlainCall& call) {
  MPI_Request request = MPI_REQUEST_NULL;
  call.pass_to(MPI_Ireduce, MPI_Iallreduce, MPI_Ireduce_scatter_block, MPI_Iscan, MPI_Iexscan, MPI_Ibcast,
               MPI_Ibarrier, MPI_COMM_WORLD, &request);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
}
#else
void call_planned(const PlainCall& call) { call_treefold(call, MPI_COMM_WORLD); }

void start_planned_and_wait(const PlainCall& call) {
  const auto none = [](auto...) { return int{MPI_ERR_ARG}; };
  treefold_request request = TREEFOLD_REQUEST_NULL;
  call.pass_to(treefold_ireduce, treefold_iallreduce, treefold_ireduce_scatter_block, treefold_iscan,
               treefold_iexscan, none, none, MPI_COMM_WORLD, &request);
  treefold_wait(&request);
}
#endif

bool any_rank_is_crowded(planner::Rank ranks) {
  if (!runtime::platform::kRanksAreProcesses) return false;
  const runtime::CpuClaim mine = runtime::own_cpu_claim();
  std::vector<runtime::CpuClaim> claims(ranks);
  PMPI_Allgather(&mine, sizeof mine, MPI_BYTE, claims.data(), sizeof mine, MPI_BYTE, MPI_COMM_WORLD);
  return std::ranges::max(runtime::ranks_per_core(claims)) > 1;
}

std::string mpi_version() {
  std::string text(MPI_MAX_LIBRARY_VERSION_STRING, '\0');
  int length = 0;
  PMPI_Get_library_version(text.data(), &length);
  text.resize(std::min(text.find_first_of(",\n"), text.find('\0')));
  std::replace(text.begin(), text.end(), '\t', ' ');
  return text;
}

void add_doubles(void* in, void* inout, int* count, MPI_Datatype* /*type*/) {
  for (int i = 0; i < *count; ++i) static_cast<double*>(inout)[i] += static_cast<const double*>(in)[i];
}

class Sweep {
 public:
  Sweep(const Options& options, const runtime::Team& team) : options_(options), team_(team), starter_(team) {
    // The first call on a communicator sets it up, and may measure the machine.
    runtime::TrialData first(team, {});
    for (const runtime::Contender& contender : contenders_for({})) contender(first.call(0));
    if (options.op_cost) create_operator(*options.op_cost);
    if (options.user_op) MPI_Op_create(add_doubles, 1, &op_);
  }
  Sweep(const Sweep&) = delete;
  Sweep& operator=(const Sweep&) = delete;
  ~Sweep() {
    if (op_ != MPI_SUM) treefold_op_free(&op_);
  }

  // In doubles: each rank's result. Sizes that round to the same count appear once.
  [[nodiscard]] std::vector<std::size_t> counts(Collective collective) const {
    const std::size_t blocks = blocks_of(collective, team_.size());
    if (!has_data(collective)) return {1};
    std::vector<std::size_t> counts;
    for (const planner::Bytes size : options_.sizes) {
      const std::size_t count =
          std::max<std::size_t>(size / sizeof(double) / blocks, 1) | (options_.odd ? 1 : 0);
      if (counts.empty() || counts.back() != count) counts.push_back(count);
    }
    return counts;
  }

  Row time_row(const Series& series, std::size_t doubles) {
    const Collective collective = series.subject.collective;
    runtime::TrialShape shape{.collective = collective, .count = doubles, .op = op_, .root = options_.root};
    std::optional<runtime::TokenType> token;
    if (options_.op_cost) {
      shape.type = token.emplace(doubles).get();
      std::swap(shape.count, shape.doubles_per_element);
    }
    runtime::TrialData data(team_, shape);
    Row before;
    treefold_internal_counts(collective, &before.planned, &before.forwarded);
    const auto timings = race(team_, starter_, data, contenders_for(series.subject),
                              {.pacing = series.pacing,
                               .fresh_input = series.fresh_input,
                               .warm_up = options_.warm_up,
                               .budget = options_.budget,
                               .learning_calls = options_.learning_calls,
                               .evicted = options_.evicted});
    Row row{.bytes = has_data(collective) ? data.input_bytes() : 0};
    treefold_internal_counts(collective, &row.planned, &row.forwarded);
    row.planned -= before.planned;
    row.forwarded -= before.forwarded;
    if (options_.run_stock) row.stock = timings.front();
    if (options_.run_treefold) row.treefold = timings.back();
    return row;
  }

 private:
  [[nodiscard]] std::vector<runtime::Contender> contenders_for(Subject subject) const {
    const auto stock = [](const PlainCall& call) { call_stock(call, MPI_COMM_WORLD); };
    std::vector<runtime::Contender> contenders;
    if (options_.run_stock) contenders.emplace_back(subject.non_blocking ? start_stock_and_wait : +stock);
    if (options_.run_treefold)
      contenders.emplace_back(subject.non_blocking ? start_planned_and_wait : call_planned);
    return contenders;
  }

  void create_operator(planner::Seconds cost) {
    runtime::set_costly_sum_cost(cost);
    MPI_Op_create(runtime::costly_sum, 1, &op_);
    if (!options_.declare_cost || !options_.run_treefold) return;
    if (!runtime::platform::kTimesVary) {  // where the same work takes a slow host longer
      const planner::Seconds start = runtime::clock_now();
      runtime::work_for(cost);
      cost = runtime::clock_now() - start;
    }
    treefold_op_set_cost(op_, cost.count(), 0, MPI_COMM_WORLD);
  }

  const Options& options_;
  const runtime::Team& team_;
  runtime::Starter starter_;
  MPI_Op op_ = MPI_SUM;
};

bool is_right(const std::optional<runtime::Timing>& timing) {
  return !timing || timing->wrong.value_or(0) == 0;
}

std::vector<Series> series_of(const Options& options) {
  std::vector<Series> all;
  for (const Subject subject : options.subjects) {
    for (const runtime::Pacing pacing : options.pacings) {
      for (const bool fresh : options.fresh_inputs) all.push_back({subject, pacing, fresh});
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
    for (const std::size_t count : sweep.counts(series.subject.collective)) {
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
