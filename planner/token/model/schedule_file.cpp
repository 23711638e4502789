#include "planner/token/model/schedule_file.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <limits>
#include <unordered_map>

#include "planner/formats/json_reader.hpp"
#include "planner/formats/json_writer.hpp"
#include "planner/token/model/validate.hpp"

namespace treefold::token {
namespace {

using planner::JsonValue;

constexpr int kScheduleVersion = 1;
constexpr Rounds kLastRound = std::numeric_limits<Rounds>::max() - kMaxCost;

// Nodes appear as the user named them: as JSON numbers if all the names are numbers.
Names names_as_json(const Names& names) {
  if (std::ranges::all_of(names, [](const std::string& name) { return number_in(name).has_value(); })) {
    return names;
  }
  Names quoted;
  for (const std::string& name : names) quoted.push_back(planner::laid_out(name));
  return quoted;
}

class NodeReader {
 public:
  NodeReader(const JsonValue& root, Node nodes) : nodes_(nodes) {
    for (const JsonValue& item : root.items_of("names")) {
      names_.push_back(name_in(item));
      if (!index_.emplace(names_.back(), index_.size()).second) item.fail("two nodes have this name");
    }
    if (!names_.empty() && std::ssize(names_) != nodes) {
      root.at("names").fail(fmt::format("{} names for {} nodes", names_.size(), nodes));
    }
  }

  [[nodiscard]] const Names& names() const { return names_; }

  [[nodiscard]] Node read(const JsonValue& value) const {
    if (names_.empty()) return static_cast<Node>(value.integer(0, nodes_ - 1));
    const auto found = index_.find(name_in(value));
    if (found == index_.end()) value.fail("no node has this name");
    return found->second;
  }

 private:
  static std::string name_in(const JsonValue& value) {
    using Limits = std::numeric_limits<std::int64_t>;
    return value.is_string() ? value.string() : std::to_string(value.integer(Limits::min(), Limits::max()));
  }

  Node nodes_;
  Names names_;
  std::unordered_map<std::string, Node> index_;
};

Action read_action(const JsonValue& value, const NodeReader& nodes) {
  value.expect_keys({"round", "node", "do", "to"});
  Action action{value.at("round").integer(0, kLastRound), nodes.read(value.at("node"))};
  if (value.at("do").one_of({"send", "combine"}) == 0) {
    action.to = nodes.read(value.at("to"));
  } else if (const auto to = value.find("to")) {
    to->fail("only a send has a receiver");
  }
  return action;
}

}  // namespace

std::optional<std::int64_t> number_in(std::string_view name) {
  std::int64_t number = 0;
  std::from_chars(name.data(), name.data() + name.size(), number);
  if (std::to_string(number) != name) return std::nullopt;
  return number;
}

std::string to_text(const ScheduleFile& file) {
  const Schedule& schedule = file.schedule;
  const Names names = names_as_json(file.names);
  std::string text = fmt::format(
      "{{\n  \"format\": \"treefold-schedule\",\n  \"version\": {},\n  \"algorithm\": {},\n  \"nodes\": {},\n"
      "  \"tc\": {},\n  \"tm\": {},\n  \"length\": {},\n  \"lower_bound\": {},\n",
      kScheduleVersion, planner::laid_out(file.algorithm), schedule.nodes, schedule.costs.combine,
      schedule.costs.send, schedule.length(), file.lower_bound);
  if (!names.empty()) text += fmt::format("  \"names\": [{}],\n", fmt::join(names, ", "));
  // Written straight into one string, since there may be millions.
  constexpr std::size_t kTypicalLine = 72;
  text.reserve(text.size() + schedule.actions.size() * kTypicalLine);
  text += "  \"actions\": [";
  std::string_view separator = "\n";
  for (const Action& action : schedule.actions) {
    text += fmt::format(R"({}    {{"round": {}, "node": {}, "do": )", std::exchange(separator, ",\n"),
                        action.round, name_of(action.node, names));
    text +=
        action.is_send() ? fmt::format(R"("send", "to": {}}})", name_of(action.to, names)) : R"("combine"})";
  }
  text += "\n  ]\n}\n";
  return text;
}

ScheduleFile parse_schedule(std::string_view text, std::string_view source) {
  const planner::JsonDocument document(text, source);
  const JsonValue root = document.root();
  root.expect_format("schedule", kScheduleVersion);
  root.expect_keys(
      {"format", "version", "algorithm", "nodes", "tc", "tm", "length", "lower_bound", "names", "actions"});
  Schedule schedule{static_cast<Node>(root.at("nodes").integer(1, kMaxNodes)),
                    {root.at("tc").integer(1, kMaxCost), root.at("tm").integer(1, kMaxCost)}};
  const NodeReader nodes(root, schedule.nodes);
  const std::vector<JsonValue> actions = root.at("actions").items();
  for (const JsonValue& action : actions) schedule.actions.push_back(read_action(action, nodes));
  if (const auto violation = find_violation(Graph::complete(schedule.nodes), schedule, nodes.names())) {
    (violation->action ? actions[*violation->action] : root.at("actions")).fail(violation->message);
  }
  const Rounds length = schedule.length();
  if (root.at("length").integer(0, kLastRound) != length) {
    root.at("length").fail(fmt::format("the last action ends at round {}", length));
  }
  return {root.at("algorithm").string(), root.at("lower_bound").integer(0, length), nodes.names(),
          std::move(schedule)};
}

}  // namespace treefold::token
