#include "runtime/learn/stock_race.hpp"
#include "runtime/executor/reduction.hpp"

#include "planner/infer/statistics.hpp"
#include "runtime/learn/challengers.hpp"
#include "runtime/learn/learning.hpp"
#include "runtime/measure/scratch.hpp"
#include "runtime/mpi/stock.hpp"
#include "runtime/operators/stand_ins.hpp"
#include "runtime/platform/clock.hpp"

namespace treefold::runtime {
namespace {

constexpr std::size_t kLaps = 3;
// A longer call is taken to be longer in proportion.
constexpr Bytes kLongestRaced = 4 << 20;

// Short calls that let no rank run ahead line the ranks up better than a barrier does.
bool calls_line_up(const PlanKey& key) {
  return synchronises(key.collective) && key.bytes() < kLongestRaced / 64;
}

// Lets a coroutine await one run of a reduction.
class Run : public Polled<Run> {
 public:
  Run(Reduction& reduction, Waiting waiting) : reduction_(reduction), waiting_(waiting) { reduction.begin(); }
  bool poll() {
    constexpr unsigned kPollsPerDuty = 256;
    if (reduction_.advance(waiting_)) return true;
    if (++polls_ % kPollsPerDuty == 0) reduction_.unblock_peers();
    return false;
  }

 private:
  Reduction& reduction_;
  Waiting waiting_;
  unsigned polls_ = 0;
};

Operands operands_of(const Call& call, std::size_t count, std::size_t blocks, bool in_place) {
  const Operator op = operator_of(call, call.comm).value();
  return {.op = op,
          .sizes = {count * blocks, has_blocks(call.collective) ? count : 0},
          .in_place = in_place,
          .staged = !op.dense() && in_place};
}

class StockRace {
 public:
  StockRace(Session& session, const Entry& entry, const Selection& selection, MPI_Comm comm)
      : session_(session),
        key_(entry.key()),
        waiting_(session.may_block() && !TaskQueue::any_is_busy() ? Waiting::Block : Waiting::Poll),
        blocks_(blocks_of(key_.collective, session.size())),
        count_(std::max<std::size_t>(std::min(key_.count, kLongestRaced / key_.element) / blocks_, 1)),
        input_(count_ * blocks_ * key_.element, Scratch::Contents::Ignored),
        output_(count_ * blocks_ * key_.element, Scratch::Contents::Ignored),
        call_{key_.collective, input_.doubles(), output_.doubles(), static_cast<MPI_Count>(count_),
              entry.type,      entry.op,         key_.root,         comm},
        operands_(operands_of(call_, count_, blocks_, selection.in_place)),
        setup_(Reduction::Setup::of(call_, operands_, operands_.sizes.count, selection.prepared.value())),
        reduction_(call_, operands_, operands_.sizes, setup_, session.links()) {}

  // The first call of each side opens connections. Odd laps start with stock MPI.
  Async<std::vector<RaceLap>> run() {
    co_await make_calls(false, 1);
    co_await make_calls(true, 1);
    std::array<double, 2 * kLaps> times{};
    for (std::size_t turn = 0; turn < times.size(); ++turn) {
      const std::size_t slot = turn ^ (turn / 2 % 2);
      const bool on_stock = slot % 2 == 1;
      if (calls_line_up(key_)) {
        co_await make_calls(on_stock, 1);
      } else {
        co_await session_.service().barrier();
      }
      const Seconds start = clock_now();
      co_await make_calls(on_stock, 2);
      times[slot] = (clock_now() - start).count() / 2 * static_cast<double>(key_.count) /
                    static_cast<double>(operands_.sizes.count);
    }
    co_await session_.service().maximum(times);
    co_return values_in<RaceLap>(bytes_of(times));
  }

 private:
  Async<> make_calls(bool on_stock, int calls) {
    for (int call = 0; call < calls; ++call) {
      if (!on_stock) {
        co_await Run(reduction_, waiting_);
      } else if (key_.blocking) {
        check(run_on_stock(call_));
      } else {
        requests_.clear();
        check(start_on_stock(call_, op_for_stock_mpi(call_.op, call_.type), requests_));
        co_await Completion(requests_.front());
      }
    }
  }

  Session& session_;
  PlanKey key_;
  Waiting waiting_;
  std::size_t blocks_;
  std::size_t count_;  // in each block
  Scratch input_;
  Scratch output_;
  Call call_;
  Operands operands_;
  Reduction::Setup setup_;
  Reduction reduction_;
  std::vector<MPI_Request> requests_;
};

}  // namespace

Seconds price_of_race(const PlanKey& key, Seconds call, Seconds agreement) {
  const Seconds turn = 2 * call + (calls_line_up(key) ? call : agreement);
  return 2 * call + 2 * kLaps * turn + agreement;
}

bool is_raceable(const Session& session, const PlanKey& key, bool has_memory) {
  constexpr Bytes kHarmless = 64 << 10;
  const auto blocks = static_cast<std::size_t>(blocks_of(key.collective, session.size()));
  return key.predefined && key.count >= blocks && (has_memory || key.bytes() <= kHarmless);
}

Async<double> race_stock(Session& session, Entry& entry, MPI_Comm comm) {
  const std::shared_ptr<const Selection> selection = selection_for(session, entry, entry.first, false);
  StockRace race(session, entry, *selection, comm);
  const std::vector<RaceLap> laps = co_await race.run();
  const PlanKey& key = entry.key();
  selection->row->add_laps(laps, !may_go_to_stock(key, session.settings()) &&
                                     may_go_to_stock(key, {.reproducible = Reproducible::No}));
  std::vector<double> ratios;
  for (const RaceLap& lap : laps) ratios.push_back(lap.own > 0 ? lap.stock / lap.own : 1);
  co_return planner::median(ratios);
}

}  // namespace treefold::runtime
