#include "planner/pictures/report.hpp"

#include <fmt/format.h>

#include "planner/formats/units.hpp"

namespace treefold::pictures {

std::string Timeline::format(Seconds time) const {
  return in_rounds ? fmt::format("{:.0f}", time.count()) : planner::format_time(time);
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace treefold::pictures
