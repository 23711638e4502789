#pragma once

#include <initializer_list>
#include <memory>
#include <nlohmann/json_fwd.hpp>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "planner/base/types.hpp"

namespace treefold::planner {

class JsonValue;

// Parsed JSON in which every value can name its line and path. It refers to `text`, which must outlive it.
class JsonDocument {
 public:
  // Throws what check_json() does.
  JsonDocument(std::string_view text, std::string_view source);
  ~JsonDocument();

  [[nodiscard]] JsonValue root() const;

 private:
  friend class JsonValue;

  std::string_view text_;
  std::string source_;
  std::unique_ptr<const nlohmann::json> root_;
};

// A value in a document. Whatever does not fit throws InputError with the file, line, path and cause.
class JsonValue {
 public:
  [[noreturn]] void fail(std::string_view cause) const;

  // The header that every saved file has: "format": "treefold-KIND" and a "version" from 1 to `newest`.
  void expect_format(std::string_view kind, int newest) const;
  // An object with no keys but these.
  void expect_keys(std::initializer_list<std::string_view> known) const;

  [[nodiscard]] std::optional<JsonValue> find(std::string_view key) const;
  [[nodiscard]] JsonValue at(std::string_view key) const;
  [[nodiscard]] std::vector<JsonValue> items() const;
  // The items of the array under `key`; none if the key is absent.
  [[nodiscard]] std::vector<JsonValue> items_of(std::string_view key) const;

  [[nodiscard]] bool is_string() const;
  [[nodiscard]] const std::string& string() const;
  [[nodiscard]] bool boolean() const;
  [[nodiscard]] std::int64_t integer(std::int64_t least, std::int64_t most) const;
  [[nodiscard]] double number(double least, double most) const;
  // The index of this string among `names`.
  [[nodiscard]] std::size_t one_of(std::span<const std::string_view> names) const;
  [[nodiscard]] std::size_t one_of(std::initializer_list<std::string_view> names) const {
    return one_of(std::span(names));
  }
  [[nodiscard]] Collective collective() const { return static_cast<Collective>(one_of(kCollectiveNames)); }

  // A string with a unit, or a number of bytes, seconds or bytes per second.
  [[nodiscard]] Bytes size() const;
  [[nodiscard]] Seconds time() const;
  [[nodiscard]] double bandwidth() const;

 private:
  friend class JsonDocument;

  JsonValue(const JsonDocument& document, const nlohmann::json& value)
      : document_(&document), value_(&value) {}

  void expect(bool holds, std::string_view kind) const;
  [[nodiscard]] long double within(long double least, long double most) const;
  template <class Parse>
  auto parsed_by(Parse parse) const;

  const JsonDocument* document_;
  const nlohmann::json* value_;
};

}  // namespace treefold::planner
