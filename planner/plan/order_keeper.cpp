#include "planner/plan/order_keeper.hpp"

#include <algorithm>

namespace treefold::planner {

OrderKeeper::OrderKeeper(const Plan& plan, const Role& role, std::int64_t parts, Contents contents)
    : builder_(parts, plan.window, role.in_place), order_(plan.order.get()), contents_(std::move(contents)) {
  if (order_ != nullptr) write(input(), {{0, parts}, {{order_->leaf(role.rank), input()}}});
}

std::vector<OrderKeeper::Stretch> OrderKeeper::read(Buffer name, Slice slice) const {
  std::vector<Stretch> found;
  for (const auto& [covers, operands] : held_.at(name)) {
    if (covers.overlaps(slice)) found.push_back({covers.within(slice), operands});
  }
  return found;
}

void OrderKeeper::write(Buffer name, const Stretch& stretch) {
  std::vector<Stretch> kept;
  const auto keep = [&](Slice slice, const Operands& operands) {
    if (slice.begin >= slice.end) return;
    if (kept.empty() || kept.back().slice.end != slice.begin || kept.back().operands != operands)
      kept.push_back({slice, operands});
    kept.back().slice.end = slice.end;
  };
  std::vector<Stretch>& old = held_[name];
  for (const auto& [slice, operands] : old)
    keep({slice.begin, std::min(slice.end, stretch.slice.begin)}, operands);
  keep(stretch.slice, stretch.operands);
  for (const auto& [slice, operands] : old)
    keep({std::max(slice.begin, stretch.slice.end), slice.end}, operands);
  old = std::move(kept);
}

void OrderKeeper::send(Round round, Rank peer, Slice slice, Buffer from) {
  if (order_ == nullptr) return builder_.send(round, peer, slice, from);
  std::vector<Stretch> stretches = read(from, slice);
  const auto width = static_cast<std::int32_t>(stretches.front().operands.size());
  if (stretches.size() == 1 && width == 1)
    return builder_.send(round, peer, slice, stretches.front().operands.front().buffer);
  if (stretches != bundled_) {
    bundle_ = builder_.scratch(slice, width);
    for (const auto& [part, operands] : stretches) {
      for (std::int32_t i = 0; i < width; ++i) builder_.copy(part, operands[i].buffer, bundle_ + i);
    }
    bundled_ = std::move(stretches);
  }
  builder_.send(round, peer, slice, bundle_, width);
}

void OrderKeeper::hand_over(Round round, Rank peer, Slice slice, Buffer from) {
  if (order_ == nullptr) return builder_.hand_over(round, peer, slice, from);
  const std::vector<Stretch> stretches = read(from, slice);
  if (stretches.size() > 1 || stretches.front().operands.size() > 1) return send(round, peer, slice, from);
  builder_.hand_over(round, peer, slice, stretches.front().operands.front().buffer);
}

OrderKeeper::Operands OrderKeeper::land(Round round, Rank peer, Slice slice, const Cover& cover) {
  const auto width = static_cast<std::int32_t>(cover.size());
  const Buffer bundle = builder_.scratch(slice, width);
  builder_.receive(round, peer, slice, bundle, width);
  Operands operands;
  for (std::int32_t i = 0; i < width; ++i) operands.push_back({cover[i], bundle + i, true});
  return operands;
}

void OrderKeeper::receive(Round round, Rank peer, Slice slice, Buffer into) {
  if (order_ == nullptr) return builder_.receive(round, peer, slice, into);
  const Cover cover = contents_(round, peer, slice);
  if (cover.size() > 1) return write(into, {slice, land(round, peer, slice, cover)});
  builder_.receive(round, peer, slice, into);
  write(into, {slice, {{cover.front(), into}}});
}

Buffer OrderKeeper::place_for(Slice slice, const Operand& left, const Operand& right) {
  return right.temporary ? right.buffer : left.temporary ? left.buffer : builder_.scratch(slice);
}

// Combines all that the order allows. Where one operand remains, it lies in `into` itself.
void OrderKeeper::settle(Slice slice, Operands operands, Buffer into) {
  std::ranges::sort(operands, {}, [](const Operand& operand) { return operand.subtree.first; });
  Operands settled;
  for (const Operand& operand : operands) {
    Operand right = operand;
    for (; !settled.empty() && order_->joins(settled.back().subtree, right.subtree); settled.pop_back()) {
      const Operand& left = settled.back();
      const bool last = settled.size() == 1 && &operand == &operands.back();
      const Buffer place = last ? into : place_for(slice, left, right);
      builder_.combine(slice, left.buffer, right.buffer, place);
      right = {{left.subtree.first, right.subtree.end}, place, !last};
    }
    settled.push_back(right);
  }
  write(into, {slice, std::move(settled)});
}

void OrderKeeper::fold(Round round, Rank peer, Slice slice, Incoming side, Buffer with, Buffer into) {
  if (order_ == nullptr) return builder_.fold(round, peer, slice, side, with, into);
  const Cover cover = contents_(round, peer, slice);
  std::vector<Stretch> stretches = read(with, slice);
  if (cover.size() == 1 && stretches.size() == 1) {
    const CombineOrder::Subtree coming = cover.front();
    Operands& operands = stretches.front().operands;
    for (Operand& held : operands) {
      const bool on_left = order_->joins(coming, held.subtree);
      if (!on_left && !order_->joins(held.subtree, coming)) continue;
      const bool last = operands.size() == 1;
      const Buffer place = last ? into : place_for(slice, held, held);
      builder_.fold(round, peer, slice, on_left ? Incoming::Left : Incoming::Right, held.buffer, place);
      held = {
          {std::min(coming.first, held.subtree.first), std::max(coming.end, held.subtree.end)}, place, !last};
      return settle(slice, std::move(operands), into);
    }
  }
  const Operands landed = land(round, peer, slice, cover);
  for (auto& [part, operands] : stretches) {
    operands.insert(operands.end(), landed.begin(), landed.end());
    settle(part, std::move(operands), into);
  }
}

void OrderKeeper::combine(Slice slice, Buffer left, Buffer right, Buffer into) {
  if (order_ == nullptr) return builder_.combine(slice, left, right, into);
  for (const Stretch& one : read(left, slice)) {
    for (auto& [part, operands] : read(right, one.slice)) {
      operands.insert(operands.end(), one.operands.begin(), one.operands.end());
      settle(part, std::move(operands), into);
    }
  }
}

}  // namespace treefold::planner
