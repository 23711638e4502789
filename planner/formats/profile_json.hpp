#pragma once

#include "planner/costs/profile.hpp"
#include "planner/formats/json_reader.hpp"
#include "planner/formats/json_writer.hpp"

// A Profile as one JSON value, which is a whole profile file or a part of a plan file.
namespace treefold::planner {

Profile read_profile(const JsonValue& value);
Json json_profile(const Profile& profile);

}  // namespace treefold::planner
