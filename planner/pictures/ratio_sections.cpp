#include <fmt/format.h>
#include <fmt/ranges.h>

#include "planner/advice/crossovers.hpp"
#include "planner/advice/paper_tree.hpp"
#include "planner/pictures/reports.hpp"

namespace treefold::pictures {
namespace {

using advice::Cost;
using advice::CostLevel;
using planner::format_ratio;
using planner::format_size;
using planner::format_time;

constexpr Rank kRanksInPlaceOfTwo = 64;
constexpr Rank kMostRanksCompared = 2048;

std::string fan_ins_of(const advice::PaperTree& paper) {
  constexpr std::size_t kMostDepths = 5;
  const std::span shown = std::span(paper.fan_ins).first(std::min(paper.fan_ins.size(), kMostDepths));
  return fmt::format("{}{}", fmt::join(shown, ", "), shown.size() < paper.fan_ins.size() ? ", ..." : "");
}

Diagram diagram_of(const advice::PaperTree& paper, std::string title) {
  constexpr std::size_t kMostNodesListed = 16;
  Diagram diagram{.title = std::move(title),
                  .nodes = {{"0"}},
                  .optional = paper.tree.size() >= kMostNodesListed,
                  .legend = "Each node sends one token to the node above it."};
  for (auto edge = paper.tree.rbegin(); edge != paper.tree.rend(); ++edge)
    diagram.add_child(edge->parent, {std::to_string(edge->child)});
  return diagram;
}

class RatioSections {
 public:
  RatioSections(const planner::Profile& profile, const Question& question)
      : profile_(profile), question_(question), costs_(profile) {}

  [[nodiscard]] Section costs() const {
    Table table{{"cost"}};
    for (const Bytes size : advice::kReportedSizes) table.header.push_back('>' + format_size(size));
    bool has_marks = false;
    const auto add_row = [&](const std::string& name, const auto& cell) {
      auto& row = table.rows.emplace_back(1, name);
      for (const Bytes size : advice::kReportedSizes) {
        const auto [text, measured] = cell(size);
        row.push_back(measured ? text : text + '*');
        has_marks = has_marks || !measured;
      }
    };
    const auto in_words = [](Cost cost) { return std::pair(format_time(cost.time), cost.measured); };
    add_row("t_c", [&](Bytes size) { return in_words(t_c(size)); });
    for (const CostLevel& level : costs_.levels())
      add_row("t_m, " + level.name, [&](Bytes size) { return in_words(costs_.t_m(level, size)); });
    Chart chart{"t_c / t_m by size", "t_c / t_m", format_ratio};
    for (const CostLevel& level : costs_.levels()) {
      chart.series.push_back({level.name});
      add_row("t_c / t_m, " + level.name, [&](Bytes size) {
        const Cost t_m = costs_.t_m(level, size);
        chart.series.back().points.emplace_back(size, t_c(size).time / t_m.time);
        return std::pair(format_ratio(t_c(size).time / t_m.time), t_c(size).measured && t_m.measured);
      });
    }
    return {"Costs",
            {std::move(table),
             fmt::format("t_c is one {}, and t_m one whole message.{}",
                         question_.t_c ? "combine, as given" : "sum of doubles",
                         has_marks ? " A * marks what is extrapolated or built in." : ""),
             std::move(chart)}};
  }

  [[nodiscard]] Section trees() const {
    constexpr Rank kMostNodesDrawn = 4096;
    Table table{
        {"level", ">nodes", ">size", ">t_c / t_m", "fan-in by depth", ">time", ">gain over binomial"}};
    Section section{"The paper's tree, for one indivisible token a node"};
    for (const CostLevel& level : costs_.levels()) {
      const bool is_top = &level == &costs_.levels().back();
      const Rank nodes = is_top ? top_nodes() : level.nodes;
      if (nodes <= 2 && !is_top) continue;
      for (const Bytes size : {Bytes{8}, Bytes{4} << 10, Bytes{1} << 20}) {
        const Seconds t_m = costs_.t_m(level, size).time;
        const advice::PaperTree paper = advice::paper_tree(nodes, t_c(size).time, t_m);
        const std::string ratio = format_ratio(t_c(size).time / t_m);
        table.rows.push_back({level.name, std::to_string(nodes), format_size(size), ratio, fan_ins_of(paper),
                              format_time(paper.time), fmt::format("{:.2f}x", paper.gain)});
        if (is_top && size == 8 && nodes <= kMostNodesDrawn)
          section.blocks.emplace_back(diagram_of(paper, fmt::format("The tree for t_c / t_m = {}", ratio)));
      }
    }
    section.blocks.insert(
        section.blocks.begin(),
        {std::move(table),
         fmt::format(
             "{}The paper lets a node take in any number of messages at once; the plans below pay for each.",
             top_nodes() == costs_.levels().back().nodes || question_.ranks
                 ? ""
                 : "Two nodes have only one tree, so --ranks sets how many. ")});
    return section;
  }

  [[nodiscard]] Section workload() const {
    Table table{{"collective", ">ranks", ">size", "operator", ">calls", ">t_c", ">t_m", ">t_c / t_m",
                 "fan-in by depth", ">gain over binomial"}};
    for (const advice::Demand& demand : question_.workload) {
      if (demand.ranks == 1 || !is_reduction(demand.collective) || table.rows.size() == kMostRowsListed)
        continue;
      const Seconds combine = demand.t_c(costs_.t_c(demand.bytes).time);
      const Seconds t_m = costs_.t_m(level_spanned_by(demand), demand.bytes).time;
      const advice::PaperTree paper =
          advice::paper_tree(std::min(demand.ranks, advice::kMostRanksPlanned), combine, t_m);
      table.rows.push_back({std::string(name_of(demand.collective)), std::to_string(demand.ranks),
                            format_size(demand.bytes), demand.op, std::to_string(demand.calls),
                            format_time(combine), format_time(t_m), format_ratio(combine / t_m),
                            fan_ins_of(paper), fmt::format("{:.2f}x", paper.gain)});
    }
    return {"The paper's tree for the workload's costliest reductions", {std::move(table)}};
  }

  [[nodiscard]] Section crossovers() const {
    const Rank asked = question_.ranks.value_or(std::max(advice::usual_ranks(profile_), 2));
    const Rank ranks = std::min(asked, kMostRanksCompared);
    // Fewer ranks take fewer hosts, each as full as before.
    std::vector<planner::Placement> placements =
        advice::placements_for(profile_, std::min(asked, advice::kMostRanksPlanned));
    placements.resize(ranks);
    const planner::Machine machine(profile_, placements);
    Section section{
        fmt::format("The best algorithm on {}{}", ranks < asked ? "the first " : "", counted(ranks, "rank"))};
    Table table{{"collective", ">from", "algorithm", ">gain over binomial"}};
    for (const auto collective : {planner::Collective::Allreduce, planner::Collective::Reduce}) {
      advice::Crossovers found = advice::find_crossovers(machine, collective, question_.t_c);
      for (const advice::Reign& reign : found.reigns) {
        const std::string least = fmt::format("{:.2f}x", reign.least_gain);
        const std::string most = fmt::format("{:.2f}x", reign.most_gain);
        table.rows.push_back({std::string(name_of(collective)), format_size(reign.from), reign.algorithm,
                              least == most ? most : fmt::format("{} to {}", least, most)});
      }
      Chart chart{fmt::format("Each algorithm's {} by size", name_of(collective)), "predicted time",
                  [](double seconds) { return format_time(Seconds(seconds)); }};
      for (auto& [algorithm, points] : found.seconds) chart.series.push_back({algorithm, std::move(points)});
      section.blocks.emplace_back(std::move(chart));
    }
    section.blocks.insert(section.blocks.begin(), std::move(table));
    return section;
  }

 private:
  [[nodiscard]] Cost t_c(Bytes size) const { return question_.t_c ? Cost{*question_.t_c} : costs_.t_c(size); }

  [[nodiscard]] Rank top_nodes() const {
    const Rank nodes = costs_.levels().back().nodes;
    if (!question_.ranks) return nodes > 2 ? nodes : kRanksInPlaceOfTwo;
    // Between hosts a node is a host, with as many ranks as the profile has on one.
    const auto hosts = static_cast<Rank>(profile_.hosts.size());
    const Rank on_a_host = hosts > 1 ? std::max<Rank>(profile_.measured_ranks / hosts, 1) : 1;
    return (*question_.ranks - 1) / on_a_host + 1;
  }

  // The nearest that holds all of its ranks, if these fill the hosts in order.
  [[nodiscard]] const CostLevel& level_spanned_by(const advice::Demand& demand) const {
    const std::int64_t on_a_host =
        (advice::job_size(question_.workload) - 1) / std::ssize(profile_.hosts) + 1;
    const std::int64_t hosts = std::int64_t{demand.ranks - 1} * demand.stride / on_a_host + 1;
    const CostLevel* spanned = &costs_.levels().back();
    for (const CostLevel& level : costs_.levels()) {
      if (demand.stride == 0) break;
      if (level.reach != planner::Reach::Network && hosts == 1) spanned = &level;
      if (level.reach == planner::Reach::Network && hosts > 1 && hosts <= level.nodes) return level;
    }
    return *spanned;
  }

  const planner::Profile& profile_;
  const Question& question_;
  advice::CostLevels costs_;
};

}  // namespace

std::vector<Section> ratio_sections(const planner::Profile& profile, const Question& question) {
  const RatioSections sections(profile, question);
  return {sections.costs(), question.workload.empty() ? sections.trees() : sections.workload(),
          sections.crossovers()};
}

}  // namespace treefold::pictures
