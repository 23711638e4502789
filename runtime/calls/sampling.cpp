#include "runtime/calls/sampling.hpp"

#include "runtime/base/clock.hpp"
#include "runtime/calls/stock.hpp"
#include "runtime/learn/agreement.hpp"

namespace treefold::runtime {

std::optional<Seconds> start_sample(const Call& call, const Decision& decision) {
  // A longer call is taken to be longer in proportion.
  constexpr Bytes kLongestSample = 2 << 20;
  Session& session = *decision.session;
  CallRecord& record = *decision.record;
  record.sample_gap *= 8;
  record.next_sample = record.calls + record.sample_gap;

  double nothing = 0;
  agree_on_greatest(session, {&nothing, 1});
  if (!decision.op.predefined()) return {};
  const auto blocks = static_cast<std::size_t>(blocks_of(call.collective, session.size()));
  const Bytes bytes = decision.arguments.count * decision.op.element();
  const std::size_t count = std::max<std::size_t>(std::min(bytes, kLongestSample) / sizeof(int) / blocks, 1);
  std::vector<int> zeros(2 * count * blocks);
  const Call like{
      call.collective, zeros.data(), &zeros[count * blocks], static_cast<MPI_Count>(count), MPI_INT, MPI_SUM,
      call.root,       call.comm};
  // The first call opens connections, and evens out the ranks. The others follow it as a program's would,
  // unless they could overlap.
  check(run_on_stock(like));
  const bool may_overlap = !synchronises(call.collective) && !has_blocks(call.collective);
  const int calls = may_overlap || record.weight > 1 ? 1 : 2;
  if (may_overlap) agree_on_greatest(session, {&nothing, 1});
  const Seconds start = clock_now();
  for (int i = 0; i < calls; ++i) check(run_on_stock(like));
  const Seconds time = (clock_now() - start) / calls;
  if (may_overlap) agree_on_greatest(session, {&nothing, 1});
  return time * std::max(1.0, static_cast<double>(bytes) / kLongestSample);
}

}  // namespace treefold::runtime
