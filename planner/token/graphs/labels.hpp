#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

// How nodes are spelled in an edge list.
namespace treefold::token {

// The plainest spelling of a whole number, which spreadsheets and NumPy may save as 07, 7.0 or 7.0e+00.
std::optional<std::string> as_whole_number(std::string_view field);
inline bool is_number(std::string_view field) { return as_whole_number(field).has_value(); }

// Such as "source", "To" or "node_b".
bool is_column_title(std::string_view field);

// From the inside of a quoted field to a name, and from a name to a field that reads back as it.
std::string unquoted(std::string_view field);
std::string as_field(const std::string& name);

// Without what varies when one name is typed twice: capitals and a final full stop.
std::string loosely_spelled(std::string_view name);

// Nodes called 0, 1, 2 and so on need no names.
void drop_if_plain_numbers(std::vector<std::string>& names);

// Numbers by value, and node2 before node10.
bool comes_before(const std::string& a, const std::string& b);

}  // namespace treefold::token
