#pragma once

#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "planner/base/types.hpp"

namespace treefold::planner {

class JsonValue;

// Parsed JSON in which every value knows its line and path. It refers to `text`, which must outlive it.
class JsonDocument {
 public:
  static constexpr std::size_t kMaxDepth = 16;
  static constexpr std::size_t kMaxValues = std::size_t{1} << 25;

  // Throws InputError for bad syntax and beyond the limits. Comments are allowed.
  JsonDocument(std::string_view text, std::string_view source);

  [[nodiscard]] JsonValue root() const;

 private:
  friend class JsonValue;
  class Parser;

  enum class Kind : std::uint8_t { Null, Boolean, Number, String, Array, Object };
  // Values lie in document order, so those inside node i are i + 1 up to its `end`.
  struct Node {
    Kind kind = Kind::Null;
    std::uint32_t offset = 0;  // in the text
    std::uint32_t end = 0;
    std::uint32_t key = 0;  // index in strings_
    long double value = 0;  // holds any 64-bit integer; for a string, its index in strings_
  };

  std::string_view text_;
  std::string source_;
  std::vector<Node> nodes_;
  std::vector<std::string> strings_;
};

// A value in a document. Whatever does not fit throws InputError with the file, line, path and cause.
class JsonValue {
 public:
  [[noreturn]] void fail(std::string_view cause) const;

  // The header that every saved file has: "format": "treefold-KIND" and a "version" from 1 to `newest`.
  void expect_format(std::string_view kind, int newest) const;
  // An object with no keys but these, and none twice.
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
  using Kind = JsonDocument::Kind;

  JsonValue(const JsonDocument& document, std::uint32_t index) : document_(&document), index_(index) {}

  [[nodiscard]] const JsonDocument::Node& node() const { return document_->nodes_[index_]; }
  [[nodiscard]] const std::string& key() const { return document_->strings_[node().key]; }
  [[nodiscard]] std::vector<JsonValue> children() const;
  [[nodiscard]] std::string path() const;
  void expect(Kind kind) const;
  [[nodiscard]] long double within(long double least, long double most) const;
  template <class Parse>
  auto parsed_by(Parse parse) const;

  const JsonDocument* document_;
  std::uint32_t index_;
};

}  // namespace treefold::planner
