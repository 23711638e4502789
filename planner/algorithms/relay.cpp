#include "planner/algorithms/relay.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <deque>
#include <utility>

#include "planner/plan/builder.hpp"

namespace treefold::planner {
namespace {

// Replays one rank's moves. Moves do not say which token they use, so a rank takes the one that it holds,
// then those sent to it, oldest first: the first to be usable in the token model. It waits for a message only
// when it needs the token, and posts every receive up front, so even synchronous sends cannot deadlock.
class TokenHolder {
 public:
  TokenHolder(bool in_place, bool has_output)
      : builder_(1, 0, in_place), held_(builder_.input()), sum_(has_output ? Buffer::Output : Buffer::None) {}

  void expect(Rank sender) { senders_.push_back(sender); }

  void send(Rank to) {
    if (held_ == Buffer::None) hold_next(builder_.scratch(kWhole));
    builder_.send(kRound, to, kWhole, std::exchange(held_, Buffer::None));
  }

  void combine() {
    if (held_ == Buffer::None) hold_next(builder_.scratch(kWhole));
    if (sum_ == Buffer::None) sum_ = builder_.scratch(kWhole);
    builder_.fold(kRound, next_sender(), kWhole, Incoming::Left, held_, sum_);
    held_ = sum_;
  }

  // Passes the result on and, if `keep`, leaves it in Output.
  void deliver(const std::vector<Rank>& children, bool keep) {
    if (!senders_.empty()) hold_next(keep ? Buffer::Output : builder_.scratch(kWhole));
    for (const Rank child : children) builder_.send(kRound, child, kWhole, held_);
    if (keep) builder_.copy(kWhole, held_, Buffer::Output);
  }

  Program finish() && { return std::move(builder_).finish(); }

 private:
  static constexpr Slice kWhole{};
  static constexpr Round kRound{};  // rounds only stagger pipelined plans

  Rank next_sender() {
    const Rank sender = senders_.front();
    senders_.pop_front();
    return sender;
  }

  void hold_next(Buffer into) {
    builder_.receive(kRound, next_sender(), kWhole, into);
    held_ = into;
  }

  Builder builder_;
  Buffer held_;
  Buffer sum_;
  std::deque<Rank> senders_;
};

Tree shortest_paths_over_moves(const std::vector<std::vector<Relay::Move>>& moves, Rank source) {
  Tree tree;
  std::vector<bool> reached(moves.size());
  reached[source] = true;
  for (std::size_t next = 0; next <= tree.size(); ++next) {
    const Rank rank = next == 0 ? source : tree[next - 1].child;
    for (const Relay::Move& move : moves[rank]) {
      const Rank peer = move.node == rank ? move.to : move.node;
      if (peer == Relay::Move::kCombine || reached[peer]) continue;
      reached[peer] = true;
      tree.push_back({peer, rank});
    }
  }
  return tree;
}

Tree branch_leading_to(const Tree& tree, Rank end) {
  Tree branch;
  for (auto edge = tree.rbegin(); edge != tree.rend(); ++edge) {
    if (edge->child != end) continue;
    branch.push_back(*edge);
    end = edge->parent;
  }
  return branch;
}

}  // namespace

std::optional<std::string> find_relay_fault(const Plan& plan) {
  if (!ends_at_root(plan.collective) && !synchronises(plan.collective))
    return fmt::format("a relay plan cannot serve {}", name_of(plan.collective));
  if (plan.window != 0) return "a relay plan cannot be pipelined, so its window must be 0";
  const std::vector<Relay::Move>& moves = std::get<Relay>(plan.shape).moves;
  const auto combines = std::ranges::count(moves, Relay::Move::kCombine, &Relay::Move::to);
  if (combines + 1 != plan.ranks) {
    return fmt::format("the moves combine {} times, but {} ranks need {}", combines, plan.ranks,
                       std::int64_t{plan.ranks} - 1);
  }
  const auto is_rank = [&](Rank rank) { return rank >= 0 && rank < plan.ranks; };
  std::vector<Rank> tokens(plan.ranks, 1);
  for (std::size_t i = 0; i < moves.size(); ++i) {
    const auto [node, to] = moves[i];
    const bool sends = to != Relay::Move::kCombine;
    if (!is_rank(node) || (sends && !is_rank(to))) {
      return fmt::format("move {} names a rank outside 0 to {}", i, plan.ranks - 1);
    }
    if (to == node) return fmt::format("move {}: rank {} sends to itself", i, node);
    if (sends && tokens[node] < 1) return fmt::format("move {}: rank {} has no token to send", i, node);
    if (!sends && tokens[node] < 2)
      return fmt::format("move {}: rank {} lacks two tokens to combine", i, node);
    --tokens[node];
    if (sends) ++tokens[to];
  }
  return std::nullopt;
}

RelayExpander::RelayExpander(const Plan& plan, Rank root)
    : plan_(plan), root_(root), moves_(plan.ranks), onward_(plan.ranks) {
  Rank terminus = 0;
  for (const Relay::Move& move : std::get<Relay>(plan.shape).moves) {
    moves_[move.node].push_back(move);
    terminus = move.to == Relay::Move::kCombine ? move.node : move.to;
    if (terminus != move.node) moves_[terminus].push_back(move);
  }
  Tree delivery = shortest_paths_over_moves(moves_, terminus);
  if (has_root(plan.collective)) delivery = branch_leading_to(delivery, root);
  for (const auto [child, parent] : delivery) {
    moves_[child].push_back({parent, child});
    onward_[parent].push_back(child);
  }
}

Program RelayExpander::program(Rank rank, bool in_place) const {
  const bool has_output = gets_result(plan_.collective, rank, root_);
  TokenHolder holder(in_place && has_output, has_output);
  for (const Relay::Move& move : moves_[rank]) {
    if (move.node != rank) {
      holder.expect(move.node);
    } else if (move.to == Relay::Move::kCombine) {
      holder.combine();
    } else {
      holder.send(move.to);
    }
  }
  holder.deliver(onward_[rank], has_output);
  return std::move(holder).finish();
}

Program expand_relay(const Plan& plan, const Role& role) {
  return RelayExpander(plan, role.root).program(role.rank, role.in_place);
}

}  // namespace treefold::planner
