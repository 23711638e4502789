#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace treefold::planner {

// A UTF-8 file's text, with \n line ends and no byte-order mark. For any other bytes it throws InputError,
// naming `source` and the line.
std::string decode_text(std::string text, std::string_view source);

// Safe to show: control characters, changes of writing direction and bytes that are not UTF-8 are spelled
// out, as in \x1b.
std::string printable(std::string_view text);

// For messages: printable, in quotation marks, and cut short if it is long.
std::string in_quotes(std::string_view text);

// Of ASCII letters alone, whatever the locale.
std::string in_lower_case(std::string_view text);

// What lies before, between and after any of these characters, empty or not.
std::vector<std::string_view> split(std::string_view text, std::string_view separators);

// Of UTF-8 text, in characters.
std::size_t text_width(std::string_view text);

// The line, counted from 1, that holds text[offset].
std::size_t line_at(std::string_view text, std::size_t offset);

}  // namespace treefold::planner
