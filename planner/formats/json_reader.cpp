#include "planner/formats/json_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "planner/formats/text.hpp"
#include "planner/formats/units.hpp"

namespace treefold::planner {
namespace {

// Far beyond any machine, and small enough that no prediction overflows.
constexpr double kLongestTime = 1e9;
constexpr double kLeastBandwidth = 1e-3;

std::string list_of_names(std::span<const std::string_view> names) {
  std::string list;
  for (const std::string_view name : names) list += fmt::format("{}\"{}\"", list.empty() ? "" : ", ", name);
  return list.empty() ? "none" : list;
}

}  // namespace

void JsonValue::fail(std::string_view cause) const {
  throw InputError(fmt::format("{}: line {}: {}{}{}", document_->source_,
                               line_at(document_->text_, node().offset), path(), index_ == 0 ? "" : ": ",
                               cause));
}

std::string JsonValue::path() const {
  std::string path;
  for (JsonValue outer = document_->root(); outer.index_ != index_;) {
    JsonValue inner(*document_, outer.index_ + 1);
    std::size_t position = 0;
    for (; inner.node().end <= index_; inner.index_ = inner.node().end) ++position;
    path += outer.node().kind == Kind::Array
                ? fmt::format("[{}]", position)
                : fmt::format("{}{}", path.empty() ? "" : ".", printable(inner.key().substr(0, 64)));
    outer = inner;
  }
  return path;
}

void JsonValue::expect(Kind kind) const {
  constexpr std::array kNames{"null", "true or false", "a number", "a string", "an array", "an object"};
  if (node().kind == kind) return;
  fail(fmt::format("expected {}, found {}", kNames[static_cast<std::size_t>(kind)],
                   is_string() ? in_quotes(string()) : kNames[static_cast<std::size_t>(node().kind)]));
}

std::vector<JsonValue> JsonValue::children() const {
  std::vector<JsonValue> children;
  for (JsonValue child(*document_, index_ + 1); child.index_ < node().end; child.index_ = child.node().end) {
    children.push_back(child);
  }
  return children;
}

void JsonValue::expect_format(std::string_view kind, int newest) const {
  const std::string wanted = fmt::format("treefold-{}", kind);
  const std::optional<JsonValue> format = node().kind == Kind::Object ? find("format") : std::nullopt;
  if (!format) fail(fmt::format(R"(not a Treefold {} file: "format": "{}" is missing)", kind, wanted));
  if (format->string() != wanted) {
    format->fail(
        fmt::format("this is a {} file, where a \"{}\" file is needed", in_quotes(format->string()), wanted));
  }
  const JsonValue version = at("version");
  if (const std::int64_t found = version.integer(1, std::numeric_limits<std::int64_t>::max());
      found > newest) {
    version.fail(
        fmt::format("version {} is newer than this Treefold reads ({}); upgrade Treefold", found, newest));
  }
}

void JsonValue::expect_keys(std::initializer_list<std::string_view> known) const {
  expect(Kind::Object);
  std::vector<bool> seen(known.size());
  for (const JsonValue& member : children()) {
    const std::size_t index = std::find(known.begin(), known.end(), member.key()) - known.begin();
    if (index == known.size()) {
      member.fail(
          fmt::format("unknown key {}; the keys here are {}", in_quotes(member.key()), list_of_names(known)));
    }
    if (seen[index]) member.fail(fmt::format("the key {} is repeated", in_quotes(member.key())));
    seen[index] = true;
  }
}

std::optional<JsonValue> JsonValue::find(std::string_view key) const {
  expect(Kind::Object);
  for (JsonValue member(*document_, index_ + 1); member.index_ < node().end;
       member.index_ = member.node().end) {
    if (member.key() == key) return member;
  }
  return std::nullopt;
}

JsonValue JsonValue::at(std::string_view key) const {
  const std::optional<JsonValue> member = find(key);
  if (!member) fail(fmt::format("the key \"{}\" is missing", key));
  return *member;
}

std::vector<JsonValue> JsonValue::items() const {
  expect(Kind::Array);
  return children();
}

std::vector<JsonValue> JsonValue::items_of(std::string_view key) const {
  const std::optional<JsonValue> array = find(key);
  return array ? array->items() : std::vector<JsonValue>{};
}

bool JsonValue::is_string() const { return node().kind == Kind::String; }

const std::string& JsonValue::string() const {
  if (!is_string()) expect(Kind::String);
  return document_->strings_[static_cast<std::size_t>(node().value)];
}

bool JsonValue::boolean() const {
  expect(Kind::Boolean);
  return node().value != 0;
}

long double JsonValue::within(long double least, long double most) const {
  expect(Kind::Number);
  const long double value = node().value;
  const auto shown = [](long double number) { return static_cast<double>(number); };
  if (value < 0 && least >= 0) fail(fmt::format("{} is negative", shown(value)));
  if (value < least) fail(fmt::format("{} is too small; the least is {}", shown(value), shown(least)));
  if (value > most) fail(fmt::format("{} is too large; the most is {}", shown(value), shown(most)));
  return value;
}

std::int64_t JsonValue::integer(std::int64_t least, std::int64_t most) const {
  const long double value = within(least, most);
  if (value != std::floor(value)) fail(fmt::format("{} is not a whole number", static_cast<double>(value)));
  return static_cast<std::int64_t>(value);
}

double JsonValue::number(double least, double most) const { return static_cast<double>(within(least, most)); }

std::size_t JsonValue::one_of(std::span<const std::string_view> names) const {
  const std::size_t index = std::find(names.begin(), names.end(), string()) - names.begin();
  if (index == names.size())
    fail(fmt::format("{} is not one of {}", in_quotes(string()), list_of_names(names)));
  return index;
}

template <class Parse>
auto JsonValue::parsed_by(Parse parse) const {
  try {
    return parse(string());
  } catch (const InputError& error) {
    fail(error.what());
  }
}

Bytes JsonValue::size() const {
  return is_string() ? parsed_by(parse_size) : integer(0, std::numeric_limits<std::int64_t>::max());
}

Seconds JsonValue::time() const {
  const Seconds time = is_string() ? parsed_by(parse_time) : Seconds(number(0, kLongestTime));
  if (time.count() > kLongestTime) fail(fmt::format("too long; the most is {} s", kLongestTime));
  return time;
}

double JsonValue::bandwidth() const {
  const double rate =
      is_string() ? parsed_by(parse_bandwidth) : number(0, std::numeric_limits<double>::max());
  if (rate < kLeastBandwidth) fail("a bandwidth must be above zero; leave it out if the link has no limit");
  return rate;
}

}  // namespace treefold::planner
