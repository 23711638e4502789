#include "planner/formats/text.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <locale>

#include "planner/base/types.hpp"

namespace treefold::planner {
namespace {

struct Character {
  char32_t code = 0;
  std::size_t length = 0;  // in bytes; 0 if they are not UTF-8
};

Character first_character(std::string_view text) {
  if (static_cast<unsigned char>(text[0]) < 0x80) return {static_cast<char32_t>(text[0]), 1};
  const auto& utf8 = std::use_facet<std::codecvt<char32_t, char8_t, std::mbstate_t>>(std::locale::classic());
  const auto* const begin = reinterpret_cast<const char8_t*>(text.data());
  const char8_t* end = begin;
  char32_t code = 0;
  char32_t* past_code = nullptr;
  std::mbstate_t state{};
  utf8.in(state, begin, begin + text.size(), end, &code, &code + 1, past_code);
  const bool is_surrogate = code >= 0xd800 && code < 0xe000;  // which libstdc++ 12 lets pass
  return {code, is_surrogate ? 0 : static_cast<std::size_t>(end - begin)};
}

[[noreturn]] void reject_text(std::string_view source, std::size_t line, std::string_view cause) {
  throw InputError(fmt::format("{}: line {}: {}", printable(source), line, cause));
}

void unify_line_ends(std::string& text) {
  std::size_t kept = 0;
  bool after_return = false;
  for (const char byte : text) {
    if (byte != '\n' || !after_return) text[kept++] = byte == '\r' ? '\n' : byte;
    after_return = byte == '\r';
  }
  text.resize(kept);
}

constexpr bool acts_on_display(char32_t code) {
  return code < 0x20 || (code >= 0x7f && code < 0xa0) || code == 0x61c || code == 0x200e || code == 0x200f ||
         (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069) || code == 0xfeff ||
         code == 0xfffe || code == 0xffff;
}

}  // namespace

std::string decode_text(std::string text, std::string_view source) {
  if (const std::size_t zero = text.find('\0'); zero != std::string::npos) {
    reject_text(
        source, line_at(text, zero),
        "it holds a zero byte, so this is not text, or it is UTF-16 or UTF-32; save the file as UTF-8");
  }
  std::size_t marks = 0;
  while (std::string_view(text).substr(marks).starts_with("\ufeff")) marks += 3;
  text.erase(0, marks);
  if (text.ends_with('\x1a')) text.pop_back();  // the end-of-file mark that Windows' `copy` appends
  if (text.find('\r') != std::string::npos) unify_line_ends(text);
  for (std::size_t at = 0; at < text.size();) {
    const std::size_t length = first_character(std::string_view(text).substr(at)).length;
    if (length == 0) {
      reject_text(
          source, line_at(text, at),
          fmt::format("the byte {} is not UTF-8; save the file as UTF-8", printable(text.substr(at, 1))));
    }
    at += length;
  }
  return text;
}

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const auto [code, length] = first_character(text);
    if (length > 0 && !acts_on_display(code)) {
      result += text.substr(0, length);
    } else if (length > 1) {
      result += fmt::format("\\u{:04x}", static_cast<std::uint32_t>(code));
    } else {
      result += fmt::format("\\x{:02x}", static_cast<unsigned char>(text[0]));
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return result;
}

std::string in_quotes(std::string_view text) {
  std::size_t shown = 0;
  while (shown < std::min<std::size_t>(text.size(), 64)) {
    shown += std::max<std::size_t>(first_character(text.substr(shown)).length, 1);
  }
  return fmt::format("\"{}{}\"", printable(text.substr(0, shown)), shown < text.size() ? "..." : "");
}

std::string in_lower_case(std::string_view text) {
  std::string result(text);
  for (char& letter : result) {
    if (letter >= 'A' && letter <= 'Z') letter += 'a' - 'A';
  }
  return result;
}

std::vector<std::string_view> split(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> parts;
  for (std::size_t begin = 0; begin <= text.size(); begin += parts.back().size() + 1)
    parts.push_back(text.substr(begin, text.find_first_of(separators, begin) - begin));
  return parts;
}

std::size_t text_width(std::string_view text) {
  return std::ranges::count_if(text, [](char byte) { return (byte & 0xc0) != 0x80; });
}

std::size_t line_at(std::string_view text, std::size_t offset) {
  const std::string_view before = text.substr(0, offset);
  return 1 + std::count(before.begin(), before.end(), '\n');
}

}  // namespace treefold::planner
