// Builds a JsonDocument from nlohmann's events. Its own tree forgets places and merges repeated keys.
#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "planner/formats/files.hpp"
#include "planner/formats/json_reader.hpp"
#include "planner/formats/text.hpp"

namespace treefold::planner {
namespace {

// Tells its owner how far the parser has read.
struct ReportingIterator {
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  const char* at;
  const char** last_read;

  reference operator*() const { return *(*last_read = at); }
  ReportingIterator& operator++() {
    ++at;
    return *this;
  }
  bool operator==(const ReportingIterator&) const = default;
};

// nlohmann's message without its code, its place and the text last read, which may be of any length.
std::string syntax_cause(std::string message) {
  message.erase(0, message.find("] ") + 2);
  if (const std::size_t dash = message.find(" - "); dash != std::string::npos) message.erase(0, dash + 3);
  for (const char* tail : {"; last read", " parsing '"}) {
    message.resize(std::min(message.size(), message.find(tail)));
  }
  return printable(message);
}

}  // namespace

class JsonDocument::Parser {
 public:
  explicit Parser(JsonDocument& document) : document_(document), last_read_(document.text_.data()) {}

  void run() {
    const std::string_view text = document_.text_;
    if (text.size() > kMaxFileSize)
      fail(fmt::format("the text is over the limit of {} MiB", kMaxFileSize >> 20));
    if (text.find_first_not_of(" \t\r\n") == std::string_view::npos) fail("the file is empty");
    if (const std::size_t zero = text.find('\0'); zero != std::string_view::npos) {
      last_read_ += zero;
      fail("this is not text: it holds a zero byte");
    }
    nlohmann::json::sax_parse(ReportingIterator{text.data(), &last_read_},
                              ReportingIterator{text.data() + text.size(), &last_read_}, this,
                              nlohmann::json::input_format_t::json, /*strict=*/true,
                              /*ignore_comments=*/true);
  }

  bool null() { return add(Kind::Null, 0); }
  bool boolean(bool value) { return add(Kind::Boolean, value ? 1 : 0); }
  bool number_integer(std::int64_t value) { return add(Kind::Number, value); }
  bool number_unsigned(std::uint64_t value) { return add(Kind::Number, value); }
  bool number_float(double value, const std::string& /*spelling*/) { return add(Kind::Number, value); }
  bool string(std::string& value) { return add(Kind::String, keep(value)); }
  static bool binary(nlohmann::json::binary_t& /*value*/) { return false; }
  bool start_object(std::size_t /*size*/) { return open(Kind::Object); }
  bool start_array(std::size_t /*size*/) { return open(Kind::Array); }
  bool end_object() { return close(); }
  bool end_array() { return close(); }

  bool key(std::string& name) {
    key_ = keep(name);
    return true;
  }

  bool parse_error(std::size_t /*position*/, const std::string& /*token*/, const std::exception& error) {
    const std::string_view rest = document_.text_.substr(offset());
    const std::size_t before = document_.text_.substr(0, offset()).find_last_not_of(" \t\r\n");
    const bool closes = rest.starts_with(']') || rest.starts_with('}');
    if (closes && before != std::string_view::npos && document_.text_[before] == ',') {
      last_read_ = &document_.text_[before];
      fail_syntax("a comma after the last item; remove it");
    }
    const bool curly = rest.starts_with("\u201c") || rest.starts_with("\u201d");
    fail_syntax(curly ? "a curly quotation mark; use \"" : syntax_cause(error.what()));
  }

 private:
  [[nodiscard]] std::uint32_t offset() const { return last_read_ - document_.text_.data(); }

  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(
        fmt::format("{}: line {}: {}", document_.source_, line_at(document_.text_, offset()), cause));
  }

  [[noreturn]] void fail_syntax(std::string_view cause) const {
    const std::size_t line_start = document_.text_.substr(0, offset()).rfind('\n') + 1;
    fail(fmt::format("not valid JSON at column {}: {}",
                     text_width(document_.text_.substr(line_start, offset() - line_start)) + 1, cause));
  }

  std::uint32_t keep(const std::string& text) {
    document_.strings_.push_back(text);
    return document_.strings_.size() - 1;
  }

  bool add(Kind kind, long double value) {
    const auto index = static_cast<std::uint32_t>(document_.nodes_.size());
    if (index == kMaxValues) fail(fmt::format("the file is over the limit of {} values", kMaxValues));
    document_.nodes_.push_back({kind, offset(), index + 1, key_, value});
    return true;
  }

  bool open(Kind kind) {
    if (open_.size() == kMaxDepth) fail(fmt::format("nesting is over the limit of {} levels", kMaxDepth));
    open_.push_back(document_.nodes_.size());
    return add(kind, 0);
  }

  bool close() {
    document_.nodes_[open_.back()].end = document_.nodes_.size();
    open_.pop_back();
    return true;
  }

  JsonDocument& document_;
  const char* last_read_;
  std::vector<std::size_t> open_;
  std::uint32_t key_ = 0;
};

JsonDocument::JsonDocument(std::string_view text, std::string_view source)
    : text_(text), source_(printable(source)) {
  Parser(*this).run();
}

JsonValue JsonDocument::root() const { return {*this, 0}; }

}  // namespace treefold::planner
