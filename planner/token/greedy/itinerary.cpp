#include "planner/token/greedy/itinerary.hpp"

#include <algorithm>
#include <functional>

namespace treefold::token {

void Stopwatch::lay_out(const Itinerary& stops) {
  first_feeder_.assign(stops.size(), kNoStop);
  next_feeder_.resize(stops.size());
  feeders_end_.resize(stops.size());
  order_.clear();
  for (StopIndex stop = 0; stop < std::ssize(stops); ++stop) {
    if (stops[stop].next == kNoStop) {
      order_.push_back({stop});
    } else {
      next_feeder_[stop] = std::exchange(first_feeder_[stops[stop].next], stop);
    }
  }
  for (std::size_t place = 0; place < order_.size(); ++place) {
    const StopIndex stop = order_[place].stop;
    order_[place].first = static_cast<StopIndex>(order_.size());
    for (StopIndex feeder = first_feeder_[stop]; feeder != kNoStop; feeder = next_feeder_[feeder]) {
      order_.push_back({feeder});
    }
    order_[place].end = feeders_end_[stop] = static_cast<StopIndex>(order_.size());
  }
}

// Puts each stop's feeders in order, the last to arrive first.
void Stopwatch::rank_feeders(const Itinerary& stops) {
  for (auto place = order_.rbegin(); place != order_.rend(); ++place) {
    if (place->end - place->first > 1) {
      std::sort(order_.begin() + place->first, order_.begin() + place->end,
                [](const Place& a, const Place& b) {
                  return std::pair(a.to_send, a.stop) > std::pair(b.to_send, b.stop);
                });
    }
    Rounds chain = 0;
    for (StopIndex feeder = place->end - 1; feeder >= place->first; --feeder) {
      const bool combines = stops[place->stop].own || feeder + 1 < place->end;
      chain = std::max(chain, order_[feeder].to_send) + (combines ? costs_.combine : 0);
      order_[feeder].to_combine = chain;
    }
    place->to_send = chain + costs_.send;
  }
}

// The token at `stop` has yet to be split among the feeders from place `feeder` on.
void Stopwatch::release(const Itinerary& stops, StopIndex stop, StopIndex feeder, Rounds time) {
  lead_[stop] = time;
  const StopIndex tokens = feeders_end_[stop] - feeder + (stops[stop].own ? 1 : 0);
  if (tokens > 1) {
    events_.push({time, {order_[feeder].to_combine, feeder, Errand::Kind::Combine}});
  } else if (!stops[stop].own) {
    events_.push({time, {order_[feeder].to_send, feeder, Errand::Kind::Send}});
  }
}

Node Stopwatch::node_of(const Itinerary& stops, Errand task) const {
  if (task.kind == Errand::Kind::Wake) return task.place;
  const Stop& sender = stops[order_[task.place].stop];
  return task.kind == Errand::Kind::Send ? sender.node : stops[sender.next].node;
}

void Stopwatch::run(const Itinerary& stops, Errand task, Rounds time) {
  started_.push_back(task);
  const Place& place = order_[task.place];
  if (task.kind == Errand::Kind::Send) {
    time += costs_.send;
    release(stops, place.stop, place.first, time);
  } else {
    time += costs_.combine;
    events_.push({time, {place.to_send, task.place, Errand::Kind::Send}});
    release(stops, stops[place.stop].next, task.place + 1, time);
  }
  workers_[node_of(stops, task)].free_at = time;
}

Rounds Stopwatch::time(const Itinerary& stops) {
  stops_timed_ += std::ssize(stops);
  lay_out(stops);
  rank_feeders(stops);
  for (Worker& worker : workers_) worker.free_at = 0;
  lead_.resize(stops.size());
  started_.clear();
  release(stops, order_[0].stop, order_[0].first, 0);
  while (!events_.empty()) {
    const auto [time, task] = events_.top();
    events_.pop();
    const Node node = node_of(stops, task);
    Worker& worker = workers_[node];
    bool needs_waking = worker.waiting.empty();
    if (task.kind == Errand::Kind::Wake) {
      run(stops, worker.waiting.top(), time);
      worker.waiting.pop();
      needs_waking = !worker.waiting.empty();
    } else if (worker.free_at <= time && worker.waiting.empty()) {
      run(stops, task, time);
      continue;
    } else {
      worker.waiting.push(task);
    }
    // With no urgency, it comes after the tasks that are released in the same round.
    if (needs_waking) events_.push({worker.free_at, {0, node, Errand::Kind::Wake}});
  }
  return std::ranges::max(lead_);
}

std::vector<Move> Stopwatch::moves(const Itinerary& stops) const {
  std::vector<Move> moves;
  moves.reserve(started_.size());
  for (auto task = started_.rbegin(); task != started_.rend(); ++task) {
    const Node receiver = stops[stops[order_[task->place].stop].next].node;
    moves.push_back({node_of(stops, *task), task->kind == Errand::Kind::Send ? receiver : Move::kCombine});
  }
  return moves;
}

}  // namespace treefold::token
