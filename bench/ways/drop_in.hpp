#pragma once

#include <optional>

namespace treefold::ways {

// How many collectives Treefold has run itself in this process, by its own count. None if it is not loaded.
std::optional<long long> planned_calls();

}  // namespace treefold::ways
