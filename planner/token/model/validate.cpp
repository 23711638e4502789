#include "planner/token/model/validate.hpp"

#include <fmt/format.h>

#include <limits>
#include <queue>

namespace treefold::token {
namespace {

class Referee {
 public:
  Referee(const Graph& graph, Costs costs, const Names& names)
      : graph_(graph), costs_(costs), names_(names), free_at_(graph.nodes()), tokens_(graph.nodes(), 1) {}

  // Why the action is illegal; nothing if it was carried out.
  std::optional<std::string> play(const Action& action) {
    if (!is_node(action.node) || (action.is_send() && !is_node(action.to))) {
      return fmt::format("it names a node outside 0 to {}", graph_.nodes() - 1);
    }
    if (action.round < 0 || action.round > std::numeric_limits<Rounds>::max() - kMaxCost) {
      return fmt::format("round {} is out of range", action.round);
    }
    if (action.round < now_) return told(action, fmt::format("it is listed after round {}", now_));
    now_ = action.round;
    for (; !in_flight_.empty() && in_flight_.front().end(costs_) <= now_; in_flight_.pop()) {
      ++tokens_[in_flight_.front().to];
    }
    Node& tokens = tokens_[action.node];
    Rounds& free_at = free_at_[action.node];
    if (free_at > now_) return told(action, fmt::format("it is busy until round {}", free_at));
    if (action.is_send() && !graph_.joins(action.node, action.to)) return told(action, "no edge joins them");
    if (tokens == 0) return told(action, "it has no token");
    if (tokens == 1 && !action.is_send()) return told(action, "it has only one token");
    --tokens;
    free_at = action.end(costs_);
    if (action.is_send()) {
      in_flight_.push(action);
    } else {
      ++combines_;
    }
    return std::nullopt;
  }

  [[nodiscard]] Node tokens_left() const { return graph_.nodes() - combines_; }

 private:
  [[nodiscard]] bool is_node(Node node) const { return node >= 0 && node < graph_.nodes(); }

  [[nodiscard]] std::string told(const Action& action, std::string_view objection) const {
    return fmt::format("in round {} node {} {}, but {}", action.round, name_of(action.node, names_),
                       action.is_send() ? "sends to " + name_of(action.to, names_) : "combines", objection);
  }

  const Graph& graph_;
  Costs costs_;
  const Names& names_;
  Rounds now_ = 0;
  Node combines_ = 0;
  std::vector<Rounds> free_at_;
  std::vector<Node> tokens_;
  std::queue<Action> in_flight_;  // all sends take as long, so they land in order
};

}  // namespace

std::optional<Violation> find_violation(const Graph& graph, const Schedule& schedule, const Names& names) {
  if (schedule.nodes != graph.nodes()) {
    return Violation{{},
                     fmt::format("it is for {} nodes, but the graph has {}", schedule.nodes, graph.nodes())};
  }
  for (const Rounds cost : {schedule.costs.combine, schedule.costs.send}) {
    if (cost < 1 || cost > kMaxCost)
      return Violation{{}, fmt::format("costs must be from 1 to {}", kMaxCost)};
  }
  Referee referee(graph, schedule.costs, names);
  for (std::size_t i = 0; i < schedule.actions.size(); ++i) {
    if (const auto cause = referee.play(schedule.actions[i])) {
      return Violation{i, fmt::format("action {} is illegal: {}", i, *cause)};
    }
  }
  if (referee.tokens_left() == 1) return std::nullopt;
  return Violation{{}, fmt::format("it ends with {} tokens, not one", referee.tokens_left())};
}

}  // namespace treefold::token
