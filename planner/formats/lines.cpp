#include "planner/formats/lines.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "planner/base/types.hpp"
#include "planner/formats/text.hpp"

namespace treefold::planner {
namespace {

constexpr bool is_blank(char letter) { return letter == ' ' || letter == '\t' || letter == '\n'; }

}  // namespace

Lines::Lines(std::string_view text, std::string_view source) : rest_(text), source_(printable(source)) {}

std::optional<std::string_view> Lines::next() {
  if (rest_.empty()) return {};
  const std::string_view line = rest_.substr(0, rest_.find('\n'));
  rest_.remove_prefix(std::min(line.size() + 1, rest_.size()));
  ++number_;
  return without_blanks(line);
}

void Lines::fail(std::string_view cause) const { fail_file(fmt::format("line {}: {}", number_, cause)); }
void Lines::fail_file(std::string_view cause) const {
  throw InputError(fmt::format("{}: {}", source_, cause));
}

std::int64_t Lines::take_integer(std::string_view& line, std::string_view what, std::int64_t least,
                                 std::int64_t most) const {
  const std::string_view word = take_word(line);
  if (word.empty()) fail(fmt::format("{} is missing", what));
  const std::optional<std::int64_t> value = as_integer(word);
  if (value && *value >= least && *value <= most) return *value;
  fail(fmt::format("{} must be a whole number from {} to {}, not {}", what, least, most, in_quotes(word)));
}

std::string_view take_word(std::string_view& line) {
  const auto* const begin = std::ranges::find_if_not(line, is_blank);
  const auto* const end = std::find_if(begin, line.end(), is_blank);
  line = {end, line.end()};
  return {begin, end};
}

std::string_view without_blanks(std::string_view text) {
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::optional<std::int64_t> as_integer(std::string_view word) {
  std::int64_t value = 0;
  const auto [stop, error] = std::from_chars(word.begin(), word.end(), value);
  return error == std::errc{} && stop == word.end() ? std::optional(value) : std::nullopt;
}

std::string without_paste_marks(std::string text) {
  for (const std::string_view space : {"\u00a0", "\u202f", "\u200b", "\ufeff"}) {
    for (std::size_t at = 0; (at = text.find(space, at)) != std::string::npos;)
      std::fill_n(&text[at], space.size(), ' ');
  }
  for (std::size_t at = 0; (at = text.find("```", at)) != std::string::npos; ++at) {
    if (at > 0 && text[at - 1] != '\n') continue;
    for (std::size_t i = at; i < text.size() && text[i] != '\n'; ++i) text[i] = ' ';
  }
  return text;
}

std::vector<std::string> setting_words(std::string_view line) {
  line = line.substr(0, line.find('#'));
  std::vector<std::string> words;
  std::ptrdiff_t open = 0;
  for (std::string_view word; !(word = take_word(line)).empty();) {
    const bool continues = !words.empty() && (open > 0 || words.back().ends_with('=') ||
                                              word.starts_with('=') || word.starts_with(',') ||
                                              (words.back().ends_with(',') && word.find('=') == word.npos));
    // Two numbers in brackets must not become one.
    if (continues && open > 0 && as_integer(word.substr(0, 1)) && as_integer({&words.back().back(), 1}))
      words.back() += ' ';
    (continues ? words.back() : words.emplace_back()) += word;
    open += std::ranges::count(word, '[') - std::ranges::count(word, ']');
  }
  for (std::string& word : words)
    std::erase_if(word, [](char letter) { return letter == '"' || letter == '\''; });
  return words;
}

}  // namespace treefold::planner
