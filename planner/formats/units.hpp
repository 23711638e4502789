#pragma once

#include <string>

#include "planner/base/types.hpp"

namespace treefold::planner {

// As people type them: "64K", "1MiB", "2.5us", "2.5 µs", "10 Gb/s". All throw InputError.
// K and KiB are 1,024 bytes and kB is 1,000. A time other than 0 needs its unit.
Bytes parse_size(std::string_view text);
Seconds parse_time(std::string_view text);
double parse_bandwidth(std::string_view text);  // in bytes per second
std::int64_t parse_integer(std::string_view text, std::int64_t least, std::int64_t most);

// Rounded for reading: "64 KiB", "2.5 us", "1.25 GB/s".
std::string format_size(Bytes bytes);
std::string format_time(Seconds time);
std::string format_bandwidth(double bytes_per_second);

// "1 rank", "2 ranks".
std::string counted(std::size_t count, std::string_view noun);
// Three digits, and never an exponent: "0.00214", "12.5", "4100".
std::string format_ratio(double ratio);

// Unrounded: the parsers give back the same bits.
std::string exact_size(Bytes bytes);
std::string exact_time(Seconds time);
std::string exact_bandwidth(double bytes_per_second);

}  // namespace treefold::planner
