#include "planner/choose/hedge.hpp"

#include <array>

#include "planner/predict/constants.hpp"
#include "planner/predict/predict.hpp"

namespace treefold::planner {

std::size_t safest_of(std::span<const TimedPlan> plans, const Machine& guess, const Problem& problem) {
  if (plans.size() == 1) return 0;
  const std::array ends{guess.skewed(kSpreadOfAClass), guess.skewed(1 / kSpreadOfAClass)};
  std::vector<double> products;
  for (const TimedPlan& timed : plans) {
    double& product = products.emplace_back(timed.time.count());
    for (const Machine& end : ends) product *= predict(end, timed.plan, problem).count();
  }
  return std::ranges::min_element(products) - products.begin();
}

}  // namespace treefold::planner
