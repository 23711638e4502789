#include <bit>
#include <memory>

#include "planner/choose/level_timer.hpp"

namespace treefold::planner {
namespace {

using Mode = Level::Mode;

constexpr Rank kWidestRadix = 64;
// On an unknown network, wider groups would send much more across rack boundaries than recursive halving
// does.
constexpr Rank kWidestGuess = 8;

constexpr double kWorthKeeping = 1.15;
constexpr double kDriftHandicap = 1.12;
// Ranks on one host pass slices through rings of cells this large, which stay in their caches.
constexpr double kCellBytes = 64 << 10;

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

struct Recipe {
  std::vector<Stage> stages;
  LevelTimer timer;

  void add(const Stage& stage) {
    stages.push_back(stage);
    timer.add(stage);
  }
};

// Tries every point at which scattering can give way to exchanging, for one number of segments.
class LevelProposer {
 public:
  LevelProposer(const Search& search, std::shared_ptr<const Workers> workers, std::size_t segments,
                std::int32_t window, std::vector<Candidate>& candidates)
      : search_(search),
        workers_(std::move(workers)),
        segments_(segments),
        window_(window),
        candidates_(candidates) {}

  // Returns the best estimate.
  Seconds propose() {
    const double bytes = search_.bytes / static_cast<double>(segments_);
    const double elements = bytes / static_cast<double>(search_.problem.element);
    Recipe scattered{{}, LevelTimer(search_, *workers_, bytes)};
    for (std::size_t tier = 0; tier < workers_->shapes.size(); ++tier) {
      const Rank members = workers_->shapes[tier].most;
      for (Rank part = 1; part < members && scattered.timer.owners() * part <= elements; ++part) {
        if (!worth_trying(part, members)) continue;
        Recipe recipe = scattered;
        join(recipe, tier, part, Mode::Scatter);
        if (recipe.stages.empty() && !workers_->contributors.empty()) recipe.add({tier, 1, Mode::Scatter});
        join(recipe, tier, (members + part - 1) / part, Mode::Exchange);
        for (std::size_t above = tier + 1; above < workers_->shapes.size(); ++above) {
          join(recipe, above, workers_->shapes[above].most, Mode::Exchange);
        }
        emit(std::move(recipe));
      }
      if (scattered.timer.owners() * members > elements) return best_;
      join(scattered, tier, members, Mode::Scatter);
    }
    emit(std::move(scattered));
    return best_;
  }

 private:
  static bool worth_trying(Rank part, Rank members) {
    const auto bits = static_cast<unsigned>(part);
    const bool round = std::has_single_bit(bits) || (part % 3 == 0 && std::has_single_bit(bits / 3));
    return round || (members % part == 0 && (part <= 16 || members / part <= 4));
  }

  // Adds the levels that join `members` groups soonest.
  void join(Recipe& recipe, std::size_t tier, Rank members, Mode mode) const {
    if (members == 1) return;
    const auto for_each_stage = [&](int depth, auto use) {
      for (Rank left = members; left > 1; --depth) {
        const Rank radix = balanced_radix(left, depth);
        use(Stage{tier, radix, mode});
        left = (left + radix - 1) / radix;
      }
    };
    int best = static_cast<int>(std::bit_width(static_cast<unsigned>(members - 1)));
    const bool guessed =
        !search_.machine.measured() && workers_->hierarchy.tiers[tier].worst.reach == Reach::Network;
    const Rank widest = guessed ? kWidestGuess : kWidestRadix;
    Seconds shortest = Seconds::max();
    for (int depth = best; depth > 0 && balanced_radix(members, depth) <= widest; --depth) {
      LevelTimer timer = recipe.timer;
      for_each_stage(depth, [&](const Stage& stage) { timer.add(stage); });
      const Seconds time = timer.time(segments_, window_ > 0);
      if (time <= shortest) std::tie(shortest, best) = std::pair(time, depth);
    }
    for_each_stage(best, [&](const Stage& stage) { recipe.add(stage); });
  }

  void emit(Recipe recipe) {
    // Off the root, a reduce keeps its partial sum in scratch memory through every round of the pipeline.
    const double rounds = search_.reduces() ? 2.0 * static_cast<double>(recipe.stages.size()) : 1;
    const double buffers = (recipe.timer.buffers() + (search_.reduces() ? 0.5 : 0)) * (1 + window_ * rounds);
    const std::size_t segments = std::max(segments_, search_.fewest_segments(buffers));
    Seconds estimate = recipe.timer.time(segments_, window_ > 0);
    if (segments > segments_) {
      LevelTimer timer(search_, *workers_, search_.bytes / static_cast<double>(segments));
      for (const Stage& stage : recipe.stages) timer.add(stage);
      estimate = timer.time(segments, window_ > 0);
    }
    best_ = std::min(best_, estimate);
    if (window_ > 0 && estimate > best_ * kWorthKeeping) return;
    const bool scatters = recipe.stages.front().mode == Mode::Scatter;
    const std::string_view name = scatters ? family::kScatter : family::kExchange;
    // A reduce's exchanges are posted ahead, so segments queue on shared uplinks once those are the limit.
    const bool drifts = window_ > 0 &&
                        recipe.timer.queued() * static_cast<double>(segments_) * 4 > estimate &&
                        workers_->hierarchy.tiers.back().worst.per_byte * search_.bytes * 3 > estimate;
    const double messages = recipe.timer.messages() * replayed_segments(segments) * search_.machine.ranks();
    candidates_.push_back(
        {name, estimate, messages, false,
         [&search = search_, workers = workers_, stages = std::move(recipe.stages), name, segments,
          window = window_] {
           Plan plan = search.plan(name, segments, window);
           Levels& levels = plan.shape.emplace<Levels>(radix_levels(workers->hierarchy, stages));
           if (!workers->contributors.empty())
             add_contributors(search.machine, workers->hierarchy, workers->contributors, levels);
           return plan;
         },
         drifts ? kDriftHandicap : 1});
  }

  const Search& search_;
  std::shared_ptr<const Workers> workers_;
  std::size_t segments_;
  std::int32_t window_;
  std::vector<Candidate>& candidates_;
  Seconds best_ = Seconds::max() / 2;
};

std::size_t cache_sized_segments(const Search& search) {
  if (!search.machine.one_host()) return 1;
  const auto segments =
      static_cast<std::size_t>((search.bytes - 1) / (kCellBytes * search.machine.ranks())) + 1;
  return std::min(segments, search.problem.count);
}

void propose_for_workers(const Search& search, const Hierarchy& hierarchy,
                         std::vector<Candidate>& candidates) {
  const auto workers = std::make_shared<const Workers>(search, hierarchy);
  Seconds best = LevelProposer(search, workers, cache_sized_segments(search), 0, candidates).propose();
  if (!search.may_pipeline()) return;
  // Times fall with more segments and then rise, but a pipeline of two or three gains little.
  int misses = 0;
  for (std::size_t segments = 2; segments <= std::min(search.problem.count, kMostSegments) && misses < 3;
       segments += std::max<std::size_t>(1, std::bit_floor(segments) / 2)) {
    const Seconds time = LevelProposer(search, workers, segments, 1, candidates).propose();
    if (time < best && time > best * kWorthMoreSegments && segments > 8) break;
    misses = time < best ? 0 : misses + 1;
    best = std::min(best, time);
  }
}

// Radix 2 throughout, for operators of unknown cost.
void propose_doubling(const Search& search, std::vector<Candidate>& candidates) {
  const Rank ranks = search.machine.ranks();
  const auto depth = static_cast<std::size_t>(std::bit_width(static_cast<unsigned>(ranks - 1)));
  const Seconds allowed = binomial_overhead(search);
  for (const Hierarchy& hierarchy : search.hierarchies) {
    const Workers workers(search, hierarchy);
    for (const Mode mode : {Mode::Exchange, Mode::Scatter}) {
      const bool scatters = mode == Mode::Scatter;
      if (scatters &&
          (hierarchy.tiers.size() > 1 || search.problem.count < std::bit_floor<std::size_t>(ranks)))
        continue;
      const std::size_t segments = search.fewest_segments(scatters ? 3 : static_cast<double>(depth) + 1);
      Recipe recipe{{}, LevelTimer(search, workers, search.bytes / static_cast<double>(segments))};
      for (std::size_t tier = 0; tier < workers.shapes.size(); ++tier) {
        for (Rank left = workers.shapes[tier].most; left > 1; left = (left + 1) / 2)
          recipe.add({tier, 2, mode});
      }
      const std::string_view name = scatters ? family::kScatter : family::kExchange;
      const double passes = replayed_segments(segments);
      const Seconds estimate = recipe.timer.time(segments, false);
      candidates.push_back({name, estimate, recipe.timer.messages() * passes * ranks,
                            recipe.stages.size() <= depth && estimate <= allowed,
                            [&search, &hierarchy, stages = recipe.stages, name, segments, scatters] {
                              Plan plan = search.plan(name, segments, 0);
                              plan.shape = scatters ? halving_levels(hierarchy.order)
                                                    : radix_levels(hierarchy, stages);
                              return plan;
                            }});
    }
  }
}

}  // namespace

void propose_levels(const Search& search, std::vector<Candidate>& candidates) {
  if (search.cost_unknown()) propose_doubling(search, candidates);
  for (const Hierarchy& hierarchy : search.hierarchies) propose_for_workers(search, hierarchy, candidates);
  if (search.ordered()) return;

  // Slow ranks would hold the others up. The root of a reduce must take in the whole result, and so in a
  // pipeline its port has no room for a share as well.
  std::vector<Rank> ranks = search.hierarchies.front().order;
  const auto without = [&](auto is_contributor) {
    if (std::erase_if(ranks, is_contributor) == 0 || ranks.size() < 2) return;
    for (const Hierarchy& hierarchy : search.hierarchies_of(ranks))
      propose_for_workers(search, hierarchy, candidates);
  };
  if (search.reduces() && search.may_pipeline())
    without([&](Rank rank) { return rank == search.problem.root; });
  without([&](Rank rank) { return search.slow[rank]; });
}

}  // namespace treefold::planner
