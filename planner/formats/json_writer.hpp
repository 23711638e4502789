#pragma once

#include <nlohmann/json.hpp>
#include <string>

#include "planner/formats/units.hpp"

namespace treefold::planner {

// Members keep the order in which they are given.
using Json = nlohmann::ordered_json;

// The text, laid out for people: what fits on a line stays on one, and long lists of short items fill their
// lines. Members that are null are left out.
std::string laid_out(const Json& value);

// Null, and so left out, where the reader's default will do.
inline Json unless(bool is_default, Json value) { return is_default ? Json() : std::move(value); }

template <class Range, class Write>
Json json_array(const Range& range, Write write) {
  Json items = Json::array();
  for (const auto& item : range) items.push_back(write(item));
  return items;
}

}  // namespace treefold::planner
