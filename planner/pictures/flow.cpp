#include "planner/pictures/flow.hpp"

#include <algorithm>
#include <map>

namespace treefold::pictures {
namespace {

using planner::Action;
using planner::Buffer;
using planner::Step;

// A value on one rank: its contribution, a message, or two earlier values combined.
struct Origin {
  Rank sender = -1;
  std::size_t message = 0;  // counted on its link
  std::vector<std::size_t> operands;
};

struct Departure {
  std::size_t value = 0;
  std::size_t send = 0;
};

// One rank's values of one part, in the order in which it gets them. Value 0 is its contribution.
struct History {
  std::vector<Origin> values{Origin{}};
  std::map<Rank, std::vector<Departure>> sent;
  std::size_t result = 0;
};

History history_of(const planner::Program& program, std::int64_t part) {
  History history;
  std::map<Buffer, std::size_t> held;
  std::map<Rank, std::size_t> received;
  std::size_t sends = 0;
  const auto add = [&](Buffer buffer, Origin origin) {
    held[buffer] = history.values.size();
    history.values.push_back(std::move(origin));
  };
  for (const Step& step : program.steps) {
    if (!step.slice.overlaps({part, part + 1})) continue;
    if (step.action == Action::Send) history.sent[step.peer].push_back({held[step.left], sends++});
    if (step.action == Action::Copy) held[step.target] = held[step.left];
    if (step.action == Action::Receive || step.action == Action::Fold) {
      add(program.steps[step.started].target, {step.peer, received[step.peer]++});
    }
    if (step.action == Action::Combine || step.action == Action::Fold) {
      add(step.target, {.operands = {held[step.left], held[step.right]}});
    }
  }
  history.result = held[Buffer::Output];
  return history;
}

std::vector<std::size_t> messages_within(const History& history, std::size_t value) {
  std::vector<std::size_t> messages;
  for (std::vector<std::size_t> pending{value}; !pending.empty();) {
    const Origin& origin = history.values[pending.back()];
    if (origin.sender >= 0) messages.push_back(pending.back());
    pending.pop_back();
    pending.insert(pending.end(), origin.operands.begin(), origin.operands.end());
  }
  std::ranges::sort(messages);
  return messages;
}

}  // namespace

std::vector<FlowNode> flow_of(std::span<const planner::Program> programs, std::int64_t part, Rank receiver) {
  std::vector<History> histories;
  for (const planner::Program& program : programs) histories.push_back(history_of(program, part));
  const auto departure_of = [&](const Origin& message, Rank to) {
    return histories[message.sender].sent.at(to)[message.message];
  };

  // Back past the messages that only deliver the finished result.
  std::size_t result = histories[receiver].result;
  while (histories[receiver].values[result].sender >= 0) {
    const Origin& message = histories[receiver].values[result];
    result = departure_of(message, receiver).value;
    receiver = message.sender;
  }

  std::vector<FlowNode> flow{{receiver}};
  std::vector<std::size_t> values{result};
  for (std::size_t node = 0; node < flow.size(); ++node) {
    const Rank rank = flow[node].rank;
    for (const std::size_t value : messages_within(histories[rank], values[node])) {
      const Origin& message = histories[rank].values[value];
      const Departure departure = departure_of(message, rank);
      flow.push_back({message.sender, node, departure.send});
      values.push_back(departure.value);
    }
  }
  return flow;
}

planner::Tree senders_of(std::span<const planner::Program> programs, std::int64_t part) {
  planner::Tree tree;
  for (Rank rank = 0; rank < std::ssize(programs); ++rank) {
    for (const Step& step : programs[rank].steps) {
      if (step.action == Action::Send && step.slice.overlaps({part, part + 1}))
        tree.push_back({step.peer, rank});
    }
  }
  std::ranges::reverse(tree);
  return tree;
}

Diagram diagram_of(const std::vector<FlowNode>& flow, std::string title,
                   const std::function<Diagram::Node(const FlowNode&, bool is_root)>& describe) {
  Diagram diagram{std::move(title), {describe(flow[0], true)}};
  for (const FlowNode& node : std::span(flow).subspan(1))
    diagram.add_child(node.parent, describe(node, false));
  return diagram;
}

}  // namespace treefold::pictures
