#include "apps/treefold/question.hpp"

#include "apps/treefold/demands.hpp"

namespace treefold::command {

void QuestionOptions::add_to(Command& command) {
  command.integer("-n,--ranks", ranks, 2, advice::kMostRanksPlanned,
                  "Give trees and algorithms for so many ranks");
  const Option cost = command.time("--tc", t_c, "Give them for an operator whose combine takes this long");
  command.file("--workload", workload, "Give them for the calls that TREEFOLD_RECORD saved").excludes(cost);
}

pictures::Question QuestionOptions::read() const {
  if (workload.empty()) return {ranks, t_c};
  advice::Demands demands = demands_of(read_workload(workload));
  return {ranks.value_or(std::max(job_size(demands), 2)), {}, std::move(demands)};
}

}  // namespace treefold::command
