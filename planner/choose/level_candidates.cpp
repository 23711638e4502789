// exchange and scatter: ranks join in groups of k, level by level. A level either exchanges what its ranks
// hold, or scatters it and hands the results back later. No level scatters after one has exchanged. Source:
// Ruefenacht, Bull and Booth, "Generalisation of recursive doubling for AllReduce"; and Rabenseifner,
// "Optimization of Collective Reduction Operations".
// Cost: exchanging takes log_k n latencies, and (k - 1) m bytes a level. Scattering takes 2 log_k n, and
// under 2 m in all.
#include <bit>
#include <memory>

#include "planner/choose/candidate.hpp"
#include "planner/predict/level_time.hpp"

namespace treefold::planner {
namespace {

using Mode = Level::Mode;

// The least radix of which `depth` levels join `members`, or a divisor near it, since that leaves even
// groups.
Rank balanced_radix(Rank members, int depth) {
  if (depth == 1) return members;
  const auto suffices = [&](Rank radix) {
    std::int64_t reach = 1;
    for (int level = 0; level < depth; ++level) reach *= radix;
    return reach >= members;
  };
  Rank radix = 2;
  while (!suffices(radix)) ++radix;
  for (Rank distance = 0; 3 * distance <= radix; ++distance) {
    if (members % (radix + distance) == 0) return radix + distance;
    if (members % (radix - distance) == 0) return radix - distance;
  }
  return radix;
}

// The same for a fixed order: the first of `depth` levels that take `members` down to a power of two.
Rank halving_radix(Rank members, Rank down_to, int depth) {
  const auto halvings = static_cast<int>(std::bit_width(members - 1U) - std::bit_width(down_to - 1U));
  const Rank groups = down_to << (halvings - (halvings + depth - 1) / depth);
  return (members + groups - 1) / groups;
}

// How the first tier's ranks scatter.
enum class Start : std::uint8_t { Direct, Ring };

struct Recipe {
  std::vector<Stage> stages;
  LevelTime timer;

  void add(const Stage& stage) {
    stages.push_back(stage);
    timer.add(stage);
  }
};

std::size_t cache_sized_segments(const Search& search) {
  if (!search.machine.in_shared_memory()) return 1;
  return std::min((search.problem.bytes() - 1) / (kCellBytes * search.machine.ranks()) + 1,
                  search.problem.count);
}

// For one set of workers and one number of segments.
class LevelProposer {
 public:
  LevelProposer(Search& search, std::shared_ptr<const Workers> workers, std::size_t segments,
                std::int32_t window, bool in_halves)
      : search_(search),
        finest_((in_halves && search.problem.order->ignores_placement() ? search.fitting : search.hierarchies)
                    .front()),
        workers_(std::move(workers)),
        segments_(segments),
        window_(window),
        in_halves_(in_halves) {}

  // Tries every point at which scattering can give way to exchanging. Returns the best estimate.
  Seconds propose(Mode first, Start start = Start::Direct) {
    const double elements = static_cast<double>(search_.problem.count) / static_cast<double>(segments_);
    const bool exchanges_only = first == Mode::Exchange;
    if (exchanges_only && search_.has_leaders(finest_)) {
      propose_through_leaders();
      if (!gathering_is_dear()) return best_;
    }
    Recipe scattered{{}, timer(segments_)};
    for (std::size_t tier = 0; tier < workers_->shapes.size(); ++tier) {
      const Rank members = workers_->shapes[tier].members.max;
      if (tier == 0 && start == Start::Ring) {
        scattered.add({.radix = members, .in_halves = in_halves_, .ring = true});
        continue;
      }
      for (Rank part = 1; part < members && scattered.timer.owners() * part <= elements;
           part = next_part(part, members)) {
        Recipe recipe = scattered;
        const Rank left =
            part == 1 ? members : Stage{tier, part, Mode::Scatter, in_halves_}.groups_left_of(members);
        in_halves_ ? join(recipe, tier, members, Mode::Scatter, left)
                   : join(recipe, tier, part, Mode::Scatter);
        if (recipe.stages.empty() && !workers_->contributors.empty() && !in_halves_)
          recipe.add({tier, 1, Mode::Scatter});
        if (recipe.stages.empty() != exchanges_only) continue;
        if (!exchanges_only) propose_lanes(recipe, tier, left);
        if (!all_may_speak(recipe.timer)) continue;
        join(recipe, tier, left, Mode::Exchange);
        for (std::size_t above = tier + 1; above < workers_->shapes.size(); ++above) {
          join(recipe, above, workers_->shapes[above].members.max, Mode::Exchange);
        }
        emit(std::move(recipe));
        if (exchanges_only) return best_;
      }
      if (scattered.timer.owners() * members > elements) return best_;
      join(scattered, tier, members, Mode::Scatter);
    }
    if (!exchanges_only && all_may_speak(scattered.timer)) emit(std::move(scattered));
    return best_;
  }

  // Radix 2 throughout, for operators of unknown cost.
  void propose_doubling(Mode mode, Seconds allowed) {
    Recipe recipe{{}, timer(segments_)};
    for (std::size_t tier = 0; tier < workers_->shapes.size(); ++tier) {
      for (Rank left = workers_->shapes[tier].members.max; left > 1; left = (left + 1) / 2)
        recipe.add({tier, 2, mode, in_halves_});
    }
    const bool shallow = recipe.stages.size() <= std::bit_width(search_.slowness.size() - 1);
    emit(std::move(recipe));
    Candidate& candidate = search_.candidates.back();
    candidate.like_binomial = shallow && candidate.estimate <= allowed;
    if (mode == Mode::Exchange) return;
    candidate.build = [build = std::move(candidate.build), workers = workers_] {
      Plan plan = build();
      plan.shape = halving_levels(workers->hierarchy.order);
      return plan;
    };
  }

 private:
  [[nodiscard]] LevelTime timer(std::size_t segments) const {
    return {search_.machine, search_.problem, *workers_, search_.bytes / static_cast<double>(segments)};
  }

  // Whether a message within a host takes the CPU about as long as one that leaves it. The way out is then
  // among the fastest, and gathering on one rank is no longer cheap insurance.
  [[nodiscard]] bool gathering_is_dear() const {
    const Machine& machine = search_.machine;
    const Reach nearest = finest_.tiers.front().worst.reach;
    return !search_.pinned && !machine.one_host() &&
           2 * machine.message(nearest, 0).receive >= machine.message(Reach::Network, 0).receive;
  }

  // Whether the ranks that share a way out each have a slice of their own, and a long one.
  [[nodiscard]] bool all_may_speak(const LevelTime& scattered) const {
    if (!search_.has_leaders(finest_) || gathering_is_dear()) return true;
    const Rank sharing = std::ranges::max(finest_.tiers.front().sizes);
    return scattered.owners() >= sharing &&
           search_.bytes >= static_cast<double>(kLeastSliceToSpeak * sharing);
  }

  // Up a tree that follows the lower tiers, and an exchange among their leaders, who then tell the others.
  void propose_through_leaders() {
    const std::vector<Tier>& tiers = workers_->hierarchy.tiers;
    if (tiers.front().separation != finest_.tiers.front().separation) return;
    Recipe gathered{{}, timer(segments_)};
    for (std::size_t tier = 0; tier + 1 < tiers.size() && tiers[tier].worst.reach != Reach::Network; ++tier) {
      join(gathered, tier, workers_->shapes[tier].members.max, Mode::Scatter, 1, 1);
      if (!search_.machine.one_host() && tiers[tier + 1].worst.reach != Reach::Network) continue;
      Recipe recipe = gathered;
      for (std::size_t above = tier + 1; above < tiers.size(); ++above)
        join(recipe, above, workers_->shapes[above].members.max, Mode::Exchange);
      emit(std::move(recipe));
    }
  }

  // The same for each slice that has been scattered so far, so that a few ranks speak for their host, each in
  // a lane of its own. Source: Traeff, "Decomposing Collectives for Exploiting Multi-lane Communication".
  void propose_lanes(Recipe recipe, std::size_t tier, Rank left) {
    const std::vector<Tier>& tiers = workers_->hierarchy.tiers;
    const auto lanes = static_cast<Rank>(recipe.timer.owners());
    if (search_.pinned || !search_.has_leaders(finest_) || search_.machine.one_host() ||
        tiers[tier].worst.reach == Reach::Network || !workers_->contributors.empty() ||
        search_.bytes < static_cast<double>(kLeastSliceToSpeak * lanes * segments_))
      return;
    for (std::size_t at = tier; at < tiers.size(); ++at) {
      const Rank members = at == tier ? left : workers_->shapes[at].members.max;
      tiers[at].worst.reach == Reach::Network ? join(recipe, at, members, Mode::Exchange)
                                              : join(recipe, at, members, Mode::Scatter, 1, lanes);
    }
    emit(std::move(recipe));
  }

  // Round numbers, and the smallest and largest divisors.
  [[nodiscard]] Rank next_part(Rank part, Rank members) const {
    if (in_halves_) {
      const auto groups = static_cast<Rank>(std::bit_ceil<unsigned>((members + part - 1) / part) / 2);
      return (members + groups - 1) / groups;
    }
    const auto step = std::max<Rank>(1, std::bit_floor<unsigned>(part) / 2);
    Rank next = (part / step + 1) * step;
    for (Rank divisor = 2; divisor <= 16; ++divisor) {
      if (members % divisor != 0) continue;
      if (divisor > part) next = std::min(next, divisor);
      if (divisor <= 4 && members / divisor > part) next = std::min(next, members / divisor);
    }
    return next;
  }

  // Adds the levels that join `members` groups soonest.
  void join(Recipe& recipe, std::size_t tier, Rank members, Mode mode, Rank down_to = 1,
            Rank onto = 0) const {
    if (members == down_to) return;
    const auto radix_for = [&](Rank left, int depth) {
      return in_halves_ ? halving_radix(left, down_to, depth) : balanced_radix(left, depth);
    };
    const auto for_each_stage = [&](int depth, auto use) {
      for (Rank left = members; left > down_to; --depth) {
        const Stage stage{tier, radix_for(left, depth), mode, in_halves_, onto};
        use(stage);
        left = stage.groups_left_of(left);
      }
    };
    auto best = static_cast<int>(std::bit_width(members - 1U) - std::bit_width(down_to - 1U));
    const bool guessed =
        !search_.machine.measured() && workers_->hierarchy.tiers[tier].worst.reach == Reach::Network;
    Seconds shortest = Seconds::max();
    for (int depth = best; depth > 0 && radix_for(members, depth) <= (guessed ? kWidestGuess : kWidestRadix);
         --depth) {
      LevelTime trial = recipe.timer;
      for_each_stage(depth, [&](const Stage& stage) { trial.add(stage); });
      const Seconds time = trial.time(segments_, window_ > 0);
      if (time <= shortest) std::tie(shortest, best) = std::pair(time, depth);
    }
    for_each_stage(best, [&](const Stage& stage) { recipe.add(stage); });
  }

  void emit(Recipe recipe) {
    // Off the root, a reduce keeps its partial sum in scratch memory through every round of the pipeline.
    const double rounds = search_.rooted() ? 2.0 * static_cast<double>(recipe.stages.size()) : 1;
    const double buffers = (recipe.timer.buffers() * (search_.scans_in_given_order() ? 3 : 1) +
                            (search_.rooted() ? 0.5 : 0) + (search_.scans() ? 3 : 0)) *
                           (1 + window_ * rounds);
    const std::size_t segments = std::max(segments_, search_.fewest_segments(buffers));
    if (segments > segments_) {
      recipe.timer = timer(segments);
      for (const Stage& stage : recipe.stages) recipe.timer.add(stage);
    }
    const Seconds estimate = recipe.timer.time(segments, window_ > 0);
    best_ = std::min(best_, estimate);
    if (window_ > 0 && estimate > best_ * kWorthKeeping) return;
    search_.candidates.push_back(
        {estimate, recipe.timer.messages() * replayed_segments(segments) * search_.machine.ranks(), false,
         [&search = search_, workers = workers_, stages = std::move(recipe.stages), segments,
          window = window_] {
           Plan plan = search.plan(segments, window);
           Levels& levels = plan.shape.emplace<Levels>(radix_levels(workers->hierarchy, stages));
           if (!workers->contributors.empty())
             add_contributors(search.machine, workers->hierarchy, workers->contributors, levels);
           return plan;
         },
         in_halves_});
  }

  Search& search_;
  const Hierarchy& finest_;
  std::shared_ptr<const Workers> workers_;
  std::size_t segments_;
  std::int32_t window_;
  bool in_halves_;
  Seconds best_ = Seconds::max() / 4;
};

void propose_levels(Search& search, std::span<const Hierarchy> hierarchies, Mode first,
                    bool in_halves = false, bool spares_root = false) {
  for (const Hierarchy& hierarchy : hierarchies) {
    const auto workers = std::make_shared<Workers>(
        search.machine, hierarchy, in_halves ? hierarchy.order : search.hierarchies.front().order,
        search.slowness);
    if (spares_root) workers->spare(search.machine, search.problem.root);
    LevelProposer whole(search, workers, cache_sized_segments(search), 0, in_halves);
    const bool halves =
        hierarchy.tiers.size() == 1 && search.problem.count >= std::bit_floor(hierarchy.order.size());
    if (search.cost_unknown() && workers->contributors.empty() && (first == Mode::Exchange || halves)) {
      whole.propose_doubling(first, binomial_overhead(search));
    }
    Seconds best = whole.propose(first);
    // Times fall with more segments and then rise, but a pipeline of two or three gains little.
    const std::size_t most =
        search.may_pipeline() && !search.scans() ? std::min(search.problem.count, kMostSegments) : 1;
    for (std::size_t segments = 2, misses = 0; segments <= most && misses < 3;
         segments += std::bit_floor(segments) / 2) {
      const Seconds time = LevelProposer(search, workers, segments, 1, in_halves).propose(first);
      if (time < best && time > best * kWorthMoreSegments && segments > 8) break;
      misses = time < best ? 0 : misses + 1;
      best = std::min(best, time);
    }
  }
}

// The tiers within hosts as one. In a fixed order, only as many as make up equal powers of two.
std::optional<Hierarchy> with_ring_tier(Hierarchy hierarchy, bool in_halves) {
  const auto above = std::ranges::find_if(hierarchy.tiers, [&](const Tier& tier) {
    const auto [least, most] = std::ranges::minmax(tier.sizes);
    return tier.worst.reach == Reach::Network || most > static_cast<Rank>(kLongestRing) ||
           (in_halves && (least != most || !std::has_single_bit<unsigned>(most)));
  });
  if (above == hierarchy.tiers.begin()) return {};
  Tier& ring = *hierarchy.tiers.erase(hierarchy.tiers.begin(), above - 1);
  ring.members = ring.sizes;
  return hierarchy;
}

// A host's ranks fold their inputs straight into shared memory, in slices that fit a cell. One host in any
// order has the family of that name.
void propose_rings_within_hosts(Search& search) {
  const bool in_halves = search.problem.order != nullptr;
  const std::vector<Hierarchy>& hierarchies = in_halves ? search.fitting : search.hierarchies;
  if (search.pinned || !search.machine.hosts_share_memory() || search.scans() || search.only_broadcasts() ||
      hierarchies.empty() || (!in_halves && (search.ordered() || search.machine.one_host())))
    return;
  const std::optional<Hierarchy> hierarchy = with_ring_tier(hierarchies.front(), in_halves);
  if (!hierarchy) return;
  const auto [least, most] = std::ranges::minmax(hierarchy->tiers.front().sizes);
  const std::size_t segments = (search.problem.bytes() - 1) / (kCellBytes * least) + 1;
  if (most <= 2 || search.problem.bytes() < kLeastSharedBytes * most ||
      search.problem.count < segments * most)
    return;
  const auto workers =
      std::make_shared<Workers>(search.machine, *hierarchy, hierarchy->order, search.slowness);
  LevelProposer(search, workers, segments, 0, in_halves).propose(Mode::Scatter, Start::Ring);
}

}  // namespace

void propose_exchanges(Search& search) {
  propose_levels(search, search.fitting, Mode::Exchange, true);
  if (search.may_bundle()) propose_levels(search, search.hierarchies, Mode::Exchange);
}

void propose_scatters(Search& search) {
  propose_levels(search, search.fitting, Mode::Scatter, true);
  // The root of a reduce must take in the whole result, and so in a pipeline its port has no room for a share
  // as well. In a fixed order it keeps its place, which helps only if the port is its own.
  const bool spares_root = search.rooted() && search.may_pipeline();
  if (spares_root && search.machine.hosts() == search.machine.ranks())
    propose_levels(search, search.fitting, Mode::Scatter, true, true);
  if (search.may_bundle()) propose_levels(search, search.hierarchies, Mode::Scatter);
  propose_rings_within_hosts(search);
  // Asked for by name, and with too little to share out, it scatters onto one rank of each host.
  if (search.candidates.empty() && search.has_leaders(search.hierarchies.front()) && !search.pinned)
    return propose_exchanges(search);
  if (!search.may_bundle() || search.ordered()) return;
  // Slow ranks would hold the others up.
  std::vector<Rank> ranks = search.hierarchies.front().order;
  const auto without = [&](auto only_contributes) {
    if (std::erase_if(ranks, only_contributes) > 0 && ranks.size() > 1)
      propose_levels(search, search.hierarchies_of(ranks), Mode::Scatter);
  };
  if (spares_root) without([&](Rank rank) { return rank == search.problem.root; });
  without([&](Rank rank) { return search.slow[rank]; });
}

}  // namespace treefold::planner
