#pragma once

#include <string>
#include <vector>

namespace treefold::inputs {

// What a reader left out or took for granted, for the user to hear of.
using Notes = std::vector<std::string>;

}  // namespace treefold::inputs
