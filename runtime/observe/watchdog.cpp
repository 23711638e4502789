#include "runtime/observe/watchdog.hpp"

#include <fmt/format.h>

#include "planner/formats/units.hpp"
#include "runtime/platform/message.hpp"

namespace treefold::runtime {

bool Watchdog::overdue() {
  const Seconds now(PMPI_Wtime());
  if (!since_) since_ = now;
  return now - *since_ >= limit_;
}

void Watchdog::speak(const std::string& awaited) {
  say(fmt::format("watchdog: rank {} has waited {} {}", rank_in(MPI_COMM_WORLD), planner::format_time(limit_),
                  awaited));
  limit_ *= 2;
}

}  // namespace treefold::runtime
