#include "planner/advice/outliers.hpp"

#include <fmt/format.h>

#include <cmath>
#include <map>

#include "planner/formats/units.hpp"

namespace treefold::advice {
namespace {

constexpr double kLeastFactor = 1.5;
constexpr double kDeviations = 6;  // of the median kind, so about four standard ones
constexpr double kSameFactor = 1.15;
// How a path's latency divides among its links is hard to measure, so it must show in the whole message.
constexpr double kLeastShareOfMessage = 0.25;
constexpr std::size_t kFewestPeers = 3;

using Peers = std::vector<const Figure*>;

double lower_median(std::vector<double> values) {
  const auto middle = values.begin() + (std::ssize(values) - 1) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

// What is usual among figures of one kind.
class Norm {
 public:
  Norm(const Peers& peers, Seconds message) : trait_(*peers.front()->trait), message_(message) {
    std::vector<double> values;
    for (const Figure* peer : peers) values.push_back(trait_.slowness(peer->value));
    usual_ = lower_median(values);
    for (double& value : values) value = deviation(value);
    spread_ = lower_median(values);
  }

  [[nodiscard]] double value() const { return trait_.slowness(usual_); }

  // How many times slower the figure is, if that is beyond the noise.
  [[nodiscard]] std::optional<double> excess(const Figure& figure) const {
    const double slowness = trait_.slowness(figure.value);
    const double least =
        std::max(kDeviations * spread_, trait_.is_latency ? kLeastShareOfMessage * message_.count() : 0);
    if (slowness < kLeastFactor * usual_ || deviation(slowness) <= least) return {};
    return usual_ > 0 ? slowness / usual_ : 1 + slowness / message_.count();
  }

 private:
  // Noise adds to a latency, and multiplies the rest. A link without a limit compares with nothing.
  [[nodiscard]] double deviation(double slowness) const {
    if (trait_.is_latency) return std::abs(slowness - usual_);
    return slowness > 0 && usual_ > 0 ? std::abs(std::log(slowness / usual_)) : 0;
  }

  const Trait& trait_;
  Seconds message_;
  double usual_ = 0;
  double spread_ = 0;
};

std::string sentence_for(const Outlier& outlier, const Figure& worst, const Norm& norm,
                         std::string_view peers) {
  const bool one = outlier.owners.size() == 1;
  const std::string subject = one ? fmt::format("The {} of {}", worst.part, worst.owner)
                                  : fmt::format("The {} of each of {}", worst.part, some_of(outlier.owners));
  const std::string how =
      norm.value() == 0
          ? "slower"
          : fmt::format("{} times slower", planner::format_ratio(std::round(10 * outlier.factor) / 10));
  return fmt::format("{} is {} than {}: {} {}, against {}.", subject, how, peers, worst.trait->noun,
                     worst.trait->format(worst.value), worst.trait->format(norm.value()));
}

// Returns the candidates that are not named.
Peers name_outliers(const Peers& candidates, const Norm& norm, std::string_view peers,
                    std::vector<Outlier>& outliers) {
  Peers usual;
  std::multimap<double, const Figure*, std::greater<>> slow;
  for (const Figure* figure : candidates) {
    const std::optional<double> factor = norm.excess(*figure);
    factor ? void(slow.emplace(*factor, figure)) : usual.push_back(figure);
  }
  for (auto next = slow.begin(); next != slow.end();) {
    const Figure& worst = *next->second;
    Outlier outlier{.are_hosts = worst.part != "uplink", .factor = next->first};
    for (; next != slow.end() && next->first * kSameFactor >= outlier.factor; ++next)
      outlier.owners.push_back(next->second->owner);
    outlier.sentence = sentence_for(outlier, worst, norm, peers);
    outliers.push_back(std::move(outlier));
  }
  return usual;
}

}  // namespace

std::vector<Outlier> find_outliers(const planner::Profile& profile) {
  const CostLevels costs(profile);
  const auto network = std::ranges::find(costs.levels(), planner::Reach::Network, &CostLevel::reach);
  if (network == costs.levels().end()) return {};
  const Seconds message = std::max(costs.t_m(*network, sizeof(double)).time, Seconds(1e-9));
  const std::vector<Figure> figures = figures_of(profile, costs);
  std::map<std::pair<std::string_view, std::string_view>, std::map<std::size_t, Peers>> kinds;
  for (const Figure& figure : figures)
    kinds[{figure.part, figure.trait->noun}][figure.group].push_back(&figure);

  std::vector<Outlier> outliers;
  for (const auto& [kind, groups] : kinds) {
    const bool of_racks = kind.first == "uplink";
    Peers all;
    Peers unnamed;
    for (const auto& [group, peers] : groups) {
      all.insert(all.end(), peers.begin(), peers.end());
      const bool compared = peers.size() >= kFewestPeers && (of_racks || groups.size() > 1);
      std::ranges::copy(compared ? name_outliers(peers, Norm(peers, message),
                                                 of_racks ? "the other racks'" : "its rack's", outliers)
                                 : peers,
                        std::back_inserter(unnamed));
    }
    // A whole rack may be slow. Uplinks at different levels are no peers.
    if (!of_racks && all.size() >= kFewestPeers)
      name_outliers(unnamed, Norm(all, message), "the other hosts'", outliers);
  }
  std::ranges::stable_sort(outliers, std::greater(), &Outlier::factor);
  return outliers;
}

}  // namespace treefold::advice
