#include "planner/token/graphs/weights.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <unordered_map>

#include "planner/base/types.hpp"

namespace treefold::token {
namespace {

bool is_real_number(std::string_view field) {
  std::string text(field.substr(field.starts_with('+') ? 1 : 0));
  std::ranges::replace(text, ',', '.');
  double value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error != std::errc::invalid_argument && stop == text.data() + text.size();
}

using Triple = std::array<std::string_view, 3>;

bool is_symmetric_matrix(const std::vector<Triple>& rows) {
  return rows.size() == 3 && rows[0][1] == rows[1][0] && rows[0][2] == rows[2][0] &&
         rows[1][2] == rows[2][1] && rows[0][0] == rows[1][1] && rows[1][1] == rows[2][2];
}

bool is_adjacency_list(const std::vector<Triple>& rows) {
  std::unordered_map<std::string_view, const Triple*> by_node;
  for (const Triple& row : rows) {
    if (row[1] == row[2] || !by_node.emplace(row[0], &row).second) return false;
  }
  const auto lists = [&](std::string_view node, std::string_view neighbour) {
    const auto found = by_node.find(node);
    return found != by_node.end() && ((*found->second)[1] == neighbour || (*found->second)[2] == neighbour);
  };
  return std::ranges::all_of(
      rows, [&](const Triple& row) { return lists(row[1], row[0]) && lists(row[2], row[0]); });
}

}  // namespace

bool has_weight(const Row& row) {
  if (row.fields.size() == 3) return is_real_number(row.fields[2]);
  if (row.fields.size() != 4) return false;
  // A comma that parts no other fields is a decimal one.
  const std::string_view nodes(row.fields[0].data(), row.fields[2].data());
  const std::string_view rest(row.fields[2].data(), row.fields[3].data() + row.fields[3].size());
  return nodes.find(',') == std::string_view::npos && is_real_number(rest);
}

bool has_attributes(const Row& row) { return row.fields.size() == 3 && row.fields[2].starts_with('{'); }

bool mostly_has_weights(std::string_view text) {
  constexpr int kRowsSampled = 64;
  int balance = 0;
  int sampled = 0;
  bool last_has_one = false;  // breaks a tie, since a heading comes first
  for (RowReader rows(text); const Row* const row = rows.next();) {
    last_has_one = has_weight(*row);
    balance += last_has_one ? 1 : row->fields.size() == 2 ? -1 : 0;
    if (++sampled == kRowsSampled) break;
  }
  return balance > 0 || (balance == 0 && last_has_one);
}

void refuse_other_tables(std::string_view text, std::string_view source) {
  std::vector<Triple> triples;
  for (RowReader rows(text); const Row* const row = rows.next();) {
    if (has_weight(*row)) triples.push_back({row->fields[0], row->fields[1], row->fields[2]});
  }
  if (!is_symmetric_matrix(triples) && !is_adjacency_list(triples)) return;
  throw planner::InputError(
      fmt::format("{}: this looks like an adjacency {}. Write one edge on each line, or add the header "
                  "\"from to weight\" if the third column holds weights",
                  source, is_symmetric_matrix(triples) ? "matrix" : "list"));
}

}  // namespace treefold::token
