#pragma once

#include <array>
#include <string>

#include "planner/token/graphs/rows.hpp"

namespace treefold::token {

// A header of more than two titles, two of which name the ends of an edge.
class Columns {
 public:
  // From the top of the table, if it has such a header.
  static std::optional<Columns> find_in(std::string_view text);

  [[nodiscard]] std::size_t line() const { return header_.line; }
  [[nodiscard]] std::string note() const;

  // The header's own, so that a cell may hold the others.
  [[nodiscard]] std::string_view delimiters() const;
  [[nodiscard]] bool has_room_for(const Row& row) const;

  // The row with only the ends of its edge.
  [[nodiscard]] Row ends_of(const Row& row) const;

 private:
  Columns(Row header, std::array<std::size_t, 2> ends) : header_(std::move(header)), ends_(ends) {}

  Row header_;
  std::array<std::size_t, 2> ends_;  // among the header's fields
};

}  // namespace treefold::token
