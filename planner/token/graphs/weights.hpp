#pragma once

#include "planner/token/graphs/rows.hpp"

// The weights of an edge list that has no header to name them.
namespace treefold::token {

// Whether two nodes are followed by one number, which may have a decimal comma.
bool has_weight(const Row& row);

// Whether they are followed by NetworkX's attributes, such as {'weight': 3}.
bool has_attributes(const Row& row);

// Judges by the first rows.
bool mostly_has_weights(std::string_view text);

// Throws InputError if the three columns are rather a matrix, or each node with its two neighbours.
void refuse_other_tables(std::string_view text, std::string_view source);

}  // namespace treefold::token
