#include "planner/formats/json_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <nlohmann/json.hpp>

#include "planner/formats/json_scan.hpp"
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

std::string description_of(const nlohmann::json& value) {
  if (value.is_string()) return in_quotes(value.get_ref<const std::string&>());
  if (value.is_boolean()) return "true or false";
  return fmt::format("{}{}", value.is_null() ? "" : value.is_number() ? "a " : "an ", value.type_name());
}

}  // namespace

JsonDocument::JsonDocument(std::string_view text, std::string_view source) : text_(text), source_(source) {
  check_json(text, source);
  root_ = std::make_unique<nlohmann::json>(
      nlohmann::json::parse(text, nullptr, /*allow_exceptions=*/true, /*ignore_comments=*/true));
}

JsonDocument::~JsonDocument() = default;

JsonValue JsonDocument::root() const { return {*this, *root_}; }

void JsonValue::fail(std::string_view cause) const {
  reject_json(document_->text_, document_->source_, *document_->root_, *value_, cause);
}

void JsonValue::expect(bool holds, std::string_view kind) const {
  if (!holds) fail(fmt::format("expected {}, found {}", kind, description_of(*value_)));
}

void JsonValue::expect_format(std::string_view kind, int newest) const {
  const std::string wanted = fmt::format("treefold-{}", kind);
  const std::optional<JsonValue> format = value_->is_object() ? find("format") : std::nullopt;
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
  expect(value_->is_object(), "an object");
  for (const auto& [key, member] : value_->get_ref<const nlohmann::json::object_t&>()) {
    if (std::ranges::find(known, key) != known.end()) continue;
    JsonValue(*document_, member)
        .fail(fmt::format("unknown key {}; the keys here are {}", in_quotes(key), list_of_names(known)));
  }
}

std::optional<JsonValue> JsonValue::find(std::string_view key) const {
  expect(value_->is_object(), "an object");
  const auto member = value_->find(key);
  return member != value_->end() ? std::optional(JsonValue(*document_, *member)) : std::nullopt;
}

JsonValue JsonValue::at(std::string_view key) const {
  const std::optional<JsonValue> member = find(key);
  if (!member) fail(fmt::format("the key \"{}\" is missing", key));
  return *member;
}

std::vector<JsonValue> JsonValue::items() const {
  expect(value_->is_array(), "an array");
  std::vector<JsonValue> items;
  for (const nlohmann::json& item : *value_) items.push_back({*document_, item});
  return items;
}

std::vector<JsonValue> JsonValue::items_of(std::string_view key) const {
  const std::optional<JsonValue> array = find(key);
  return array ? array->items() : std::vector<JsonValue>{};
}

bool JsonValue::is_string() const { return value_->is_string(); }

const std::string& JsonValue::string() const {
  expect(is_string(), "a string");
  return value_->get_ref<const std::string&>();
}

bool JsonValue::boolean() const {
  expect(value_->is_boolean(), "true or false");
  return value_->get<bool>();
}

long double JsonValue::within(long double least, long double most) const {
  expect(value_->is_number(), "a number");
  const auto value = value_->get<long double>();  // which holds any 64-bit integer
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
