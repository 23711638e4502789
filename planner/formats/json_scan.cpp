#include "planner/formats/json_scan.hpp"

#include <fmt/format.h>

#include <deque>
#include <nlohmann/json.hpp>
#include <set>

#include "planner/formats/files.hpp"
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

// Takes nlohmann's events, and knows the line and the path of each value.
class JsonScan {
 public:
  // A value to fail at.
  struct Blame {
    const nlohmann::json* root = nullptr;
    const nlohmann::json* culprit = nullptr;
    std::string_view cause;
  };

  JsonScan(std::string_view text, std::string_view source, Blame blame)
      : text_(text), source_(source), blame_(blame), last_read_(text.data()) {}

  void run() {
    if (text_.size() > kMaxFileSize)
      fail(fmt::format("the text is over the limit of {} MiB", kMaxFileSize >> 20));
    if (text_.find_first_not_of(" \t\r\n") == std::string_view::npos) fail("the file is empty");
    if (const std::size_t zero = text_.find('\0'); zero != std::string_view::npos) {
      last_read_ += zero;
      fail("this is not text: it holds a zero byte");
    }
    nlohmann::json::sax_parse(ReportingIterator{text_.data(), &last_read_},
                              ReportingIterator{text_.data() + text_.size(), &last_read_}, this,
                              nlohmann::json::input_format_t::json, /*strict=*/true,
                              /*ignore_comments=*/true);
  }

  bool null() { return scalar(); }
  bool boolean(bool /*value*/) { return scalar(); }
  bool number_integer(std::int64_t /*value*/) { return scalar(); }
  bool number_unsigned(std::uint64_t /*value*/) { return scalar(); }
  bool number_float(double /*value*/, const std::string& /*spelling*/) { return scalar(); }
  bool string(std::string& /*value*/) { return scalar(); }
  static bool binary(nlohmann::json::binary_t& /*value*/) { return false; }
  bool start_object(std::size_t /*size*/) { return open(); }
  bool start_array(std::size_t /*size*/) { return open(); }
  bool end_object() { return close(); }
  bool end_array() { return close(); }

  bool key(std::string& name) {
    const auto [kept, is_new] = open_.back().keys.insert(name);
    open_.back().key = &*kept;
    if (!is_new) fail_at_path(fmt::format("the key {} is repeated", in_quotes(name)));
    return true;
  }

  bool parse_error(std::size_t /*position*/, const std::string& /*token*/, const std::exception& error) {
    const std::string_view rest = text_.substr(offset());
    const std::size_t before = text_.substr(0, offset()).find_last_not_of(" \t\r\n");
    const bool closes = rest.starts_with(']') || rest.starts_with('}');
    if (closes && before != std::string_view::npos && text_[before] == ',') {
      last_read_ = &text_[before];
      fail_syntax("a comma after the last item; remove it");
    }
    const bool curly = rest.starts_with("\u201c") || rest.starts_with("\u201d");
    fail_syntax(curly ? "a curly quotation mark; use \"" : syntax_cause(error.what()));
  }

 private:
  // An array or an object that has begun and not ended.
  struct Container {
    const nlohmann::json* in_tree = nullptr;  // only when there is a value to blame
    std::size_t items = 0;
    std::set<std::string> keys;
    const std::string* key = nullptr;  // the latest; null in an array
  };

  [[nodiscard]] std::size_t offset() const { return last_read_ - text_.data(); }

  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(fmt::format("{}: line {}: {}", printable(source_), line_at(text_, offset()), cause));
  }

  [[noreturn]] void fail_syntax(std::string_view cause) const {
    const std::size_t line_start = text_.substr(0, offset()).rfind('\n') + 1;
    fail(fmt::format("not valid JSON at column {}: {}",
                     text_width(text_.substr(line_start, offset() - line_start)) + 1, cause));
  }

  [[noreturn]] void fail_at_path(std::string_view cause) const {
    std::string path;
    for (const Container& outer : open_) {
      path += outer.key == nullptr
                  ? fmt::format("[{}]", outer.items - 1)
                  : fmt::format("{}{}", path.empty() ? "" : ".", printable(outer.key->substr(0, 64)));
    }
    fail(fmt::format("{}{}{}", path, open_.empty() ? "" : ": ", cause));
  }

  // Returns the value's place in the tree.
  const nlohmann::json* begin_value() {
    if (++values_ > kMaxJsonValues)
      fail(fmt::format("the file is over the limit of {} values", kMaxJsonValues));
    if (!open_.empty()) ++open_.back().items;
    if (blame_.root == nullptr) return nullptr;
    const nlohmann::json* value = blame_.root;
    if (!open_.empty()) {
      const Container& outer = open_.back();
      value = outer.key != nullptr ? &outer.in_tree->at(*outer.key) : &outer.in_tree->at(outer.items - 1);
    }
    if (value == blame_.culprit) fail_at_path(blame_.cause);
    return value;
  }

  bool scalar() {
    begin_value();
    return true;
  }

  bool open() {
    if (open_.size() == kMaxJsonDepth)
      fail(fmt::format("nesting is over the limit of {} levels", kMaxJsonDepth));
    open_.push_back({begin_value()});
    return true;
  }

  bool close() {
    open_.pop_back();
    return true;
  }

  std::string_view text_;
  std::string_view source_;
  Blame blame_;
  const char* last_read_;
  std::size_t values_ = 0;
  std::deque<Container> open_;
};

}  // namespace

void check_json(std::string_view text, std::string_view source) { JsonScan(text, source, {}).run(); }

void reject_json(std::string_view text, std::string_view source, const nlohmann::json& root,
                 const nlohmann::json& culprit, std::string_view cause) {
  JsonScan(text, source, {&root, &culprit, cause}).run();
  throw std::logic_error("a JSON value is not in its document");
}

}  // namespace treefold::planner
