#pragma once

#include <string>

#include "bench/ways/ways.hpp"

namespace treefold::ways {

// The calls in a file that TREEFOLD_RECORD saved. It has their numbers and not their order, so they are
// shuffled. Throws InputError.
std::vector<Order> recorded_orders(const std::string& path, const Materials& materials);

}  // namespace treefold::ways
