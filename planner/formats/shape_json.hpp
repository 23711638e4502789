#pragma once

#include "planner/formats/json_reader.hpp"
#include "planner/formats/json_writer.hpp"
#include "planner/plan/plan.hpp"

// A Plan's shape, as the one member of its JSON object that is named after the shape.
namespace treefold::planner {

using PlanShape = decltype(Plan::shape);

PlanShape read_shape(const JsonValue& plan, Rank ranks);
void write_shape(Json& plan, const PlanShape& shape);

}  // namespace treefold::planner
