#pragma once

#include <filesystem>
#include <string>

#include "planner/costs/profile.hpp"
#include "planner/plan/plan_set.hpp"

// Readers throw InputError, naming `source`, the place in it and the cause.
namespace treefold::planner {

constexpr Bytes kMaxFileSize = Bytes{256} << 20;

// A pipe whose other end is not open within a second is refused, here and by write_text.
std::string read_bytes(const std::filesystem::path& path);

// The file as UTF-8 with \n line ends, whatever byte-order mark or line ends it was saved with.
std::string read_text(const std::filesystem::path& path);

// Replaces the file atomically, so that an interrupted write loses nothing. A symbolic link stays a link,
// and a pipe, a device or /dev/stdout is written to as it is.
void write_text(const std::filesystem::path& path, std::string_view text);

// Throws what write_text would throw for a bad path, so that long work need not start.
void check_writable(const std::filesystem::path& path);

// The same, and refuses to replace the file that the output is made from.
void check_output(const std::filesystem::path& output, const std::filesystem::path& input);

// Whether two paths lead to one file, which need not exist yet. An empty path leads nowhere.
bool is_same_file(const std::filesystem::path& one, const std::filesystem::path& other);

Profile parse_profile(std::string_view text, std::string_view source);
std::string to_text(const Profile& profile);

// Every plan in the result has passed the verifier.
PlanSet parse_plans(std::string_view text, std::string_view source);
// Without the proofs, which take far longer than reading. Only for text that parse_plans has accepted, as on
// the other ranks of a job.
PlanSet parse_accepted_plans(std::string_view text, std::string_view source);
std::string to_text(const PlanSet& plans);

// For a number that the user gave.
void check_rule_number(const PlanSet& plans, std::size_t number, std::string_view source);

}  // namespace treefold::planner
