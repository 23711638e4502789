#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace treefold::planner {

// Goes through decoded text line by line, and knows where it is when something is wrong.
class Lines {
 public:
  Lines(std::string_view text, std::string_view source);

  std::optional<std::string_view> next();
  [[nodiscard]] std::size_t number() const { return number_; }
  [[nodiscard]] const std::string& source() const { return source_; }

  // Throw InputError, with the line that was read last and without it.
  [[noreturn]] void fail(std::string_view cause) const;
  [[noreturn]] void fail_file(std::string_view cause) const;

  // Takes the next word off `line`. `what` names it in a message.
  std::int64_t take_integer(std::string_view& line, std::string_view what, std::int64_t least,
                            std::int64_t most) const;

 private:
  std::string_view rest_;
  std::string source_;
  std::size_t number_ = 0;
};

// Takes the next word off `line`; empty at its end.
std::string_view take_word(std::string_view& line);
std::string_view without_blanks(std::string_view text);
std::optional<std::int64_t> as_integer(std::string_view word);

// Blanks what pasting from a page adds: no-break spaces and code fences.
std::string without_paste_marks(std::string text);

// The words of a line before its # comment. Blanks around = and commas, and inside brackets, part no words.
std::vector<std::string> setting_words(std::string_view line);

}  // namespace treefold::planner
