#include "planner/pictures/report.hpp"

#include <fmt/format.h>

#include "planner/formats/units.hpp"

namespace treefold::pictures {

std::string Timeline::format(Seconds time) const {
  return in_rounds ? fmt::format("{:.0f}", time.count()) : planner::format_time(time);
}

void shorten(Table& table, TreeDetail detail) {
  if (detail == TreeDetail::All || table.rows.size() <= kMostRowsListed + 1) return;
  const std::size_t more = table.rows.size() - kMostRowsListed;
  table.rows.resize(kMostRowsListed);
  table.rows.push_back({fmt::format("({} more)", more)});
}

}  // namespace treefold::pictures
