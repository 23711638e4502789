#include "runtime/executor/prepared_program.hpp"

#include <algorithm>

#include "planner/algorithms/expand.hpp"
#include "runtime/transport/transfer.hpp"

namespace treefold::runtime {

PreparedProgram::PreparedProgram(const planner::Plan& plan, const planner::Role& role, Bytes element,
                                 std::size_t most)
    : program(planner::expand(plan, role)),
      collective(plan.collective),
      segment(plan.segment),
      longest(segment == 0 ? most : std::clamp<std::size_t>(segment / element, 1, most)) {
  for (const planner::Step& step : program.steps) {
    if (step.started < 0) continue;
    peers.push_back(step.peer);
    const auto in_flight = static_cast<std::size_t>(step.lag - program.steps[step.started].lag) + 1;
    transfer_copies = std::max(transfer_copies, in_flight);
  }
  std::sort(peers.begin(), peers.end());
  peers.erase(std::unique(peers.begin(), peers.end()), peers.end());

  const Bytes transfers = whole_lines(program.steps.size() * transfer_copies * sizeof(Transfer));
  for (const auto& [slice, place] : program.scratch) {
    const std::int64_t parts = has_blocks(collective) ? 1 : program.parts;
    const auto elements = (static_cast<__uint128_t>(longest) * (slice.end - slice.begin) + parts - 1) / parts;
    scratch_offsets.push_back(transfers + scratch_stride);
    scratch_stride += whole_lines(static_cast<std::size_t>(elements) * element);
  }
  workspace_bytes = transfers + scratch_stride * program.scratch_copies;
}

}  // namespace treefold::runtime
