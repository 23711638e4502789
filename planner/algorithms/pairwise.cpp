#include "planner/algorithms/pairwise.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "planner/algorithms/turns.hpp"
#include "planner/plan/order_keeper.hpp"

namespace treefold::planner {

Program pairwise_program(const Plan& plan, const Role& role) {
  const Rank me = role.rank;
  std::vector<Rank> peers(plan.ranks);
  std::iota(peers.begin(), peers.end(), 0);
  peers.erase(peers.begin() + me);

  OrderKeeper builder(plan, role, plan.ranks,
                      [&](Round, Rank peer, Slice) { return CombineOrder::Cover{plan.order->leaf(peer)}; });
  std::ranges::sort(peers, {}, [&](Rank peer) { return turn_of(me, peer, plan.ranks, plan.ordered); });
  for (const Rank peer : peers) builder.send(Round{0}, peer, {peer, peer + 1}, builder.input());

  const Slice mine{me, me + 1};
  Buffer held = builder.input();
  std::ranges::sort(peers, {}, [&](Rank peer) { return turn_of(peer, me, plan.ranks, plan.ordered); });
  for (const Rank peer : peers) {
    builder.fold(Round{0}, peer, mine, side_of(peer, me, plan.ordered), std::exchange(held, Buffer::Output),
                 Buffer::Output);
  }
  builder.copy(mine, held, Buffer::Output);
  return std::move(builder).finish();
}

}  // namespace treefold::planner
