#include "planner/formats/text.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "planner/base/types.hpp"

namespace treefold::planner {
namespace {

using namespace std::string_view_literals;

constexpr bool is_scalar_value(char32_t code) { return code < 0xd800 || (code >= 0xe000 && code < 0x110000); }

struct Character {
  char32_t code = 0;
  std::size_t length = 0;  // in bytes; 0 if they are not UTF-8
};

Character first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const std::size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc2 || lead > 0xf4 || text.size() < length) return {};
  char32_t code = lead & (0x7fU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if ((byte & 0xc0) != 0x80) return {};
    code = code << 6 | (byte & 0x3f);
  }
  const bool overlong = (length == 3 && code < 0x800) || (length == 4 && code < 0x10000);
  return overlong || !is_scalar_value(code) ? Character{} : Character{code, length};
}

void append_utf8(std::string& text, char32_t code) {
  const int trailing = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  text += static_cast<char>((trailing == 0 ? 0 : 0xff80U >> trailing) | code >> (6 * trailing));
  for (int i = trailing - 1; i >= 0; --i) text += static_cast<char>(0x80 | (code >> (6 * i) & 0x3f));
}

struct Encoding {
  std::size_t width = 1;  // of a code unit
  bool big_endian = false;
};

// Without a byte-order mark, the zero bytes of a first character in ASCII give the encoding away.
Encoding detect_encoding(std::string_view bytes) {
  if (bytes.size() < 2) return {};
  if (bytes.starts_with("\xff\xfe\0\0"sv) || (bytes[0] != 0 && bytes.substr(1, 3) == "\0\0\0"sv)) return {4};
  if (bytes.starts_with("\0\0\xfe\xff"sv) || bytes.starts_with("\0\0\0"sv)) return {4, true};
  if (bytes.starts_with("\xff\xfe") || bytes[1] == 0) return {2};
  if (bytes.starts_with("\xfe\xff") || bytes[0] == 0) return {2, true};
  return {};
}

[[noreturn]] void reject_text(std::string_view source, std::size_t line, std::string_view cause) {
  throw InputError(fmt::format("{}: line {}: {}", printable(source), line, cause));
}

std::string to_utf8(std::string_view bytes, Encoding encoding, std::string_view source) {
  std::string text;
  const auto require = [&](bool holds) {
    if (holds) return;
    reject_text(source, line_at(text, text.size()),
                fmt::format("this is not text, or it is damaged UTF-{}", 8 * encoding.width));
  };
  const auto take_unit = [&] {
    require(bytes.size() >= encoding.width);
    char32_t unit = 0;
    for (std::size_t i = 0; i < encoding.width; ++i) {
      unit = unit << 8 | static_cast<unsigned char>(bytes[encoding.big_endian ? i : encoding.width - 1 - i]);
    }
    bytes.remove_prefix(encoding.width);
    return unit;
  };
  while (!bytes.empty()) {
    char32_t code = take_unit();
    if (encoding.width == 2 && code >> 10 == 0xd800 >> 10) {
      const char32_t low = take_unit();
      require(low >> 10 == 0xdc00 >> 10);
      code = 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
    }
    require(code != 0 && is_scalar_value(code));
    append_utf8(text, code);
  }
  return text;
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

std::string decode_text(std::string bytes, std::string_view source) {
  const Encoding encoding = detect_encoding(bytes);
  std::string text = encoding.width == 1 ? std::move(bytes) : to_utf8(bytes, encoding, source);
  std::size_t marks = 0;
  while (std::string_view(text).substr(marks).starts_with("\ufeff")) marks += 3;
  text.erase(0, marks);
  if (text.ends_with('\x1a')) text.pop_back();  // the end-of-file mark that Windows' `copy` appends
  if (text.find('\r') != std::string::npos) unify_line_ends(text);
  for (std::size_t at = 0; at < text.size();) {
    if (text[at] == 0) reject_text(source, line_at(text, at), "this is not text: it holds a zero byte");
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
