#include "planner/inputs/stray_links.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

namespace treefold::inputs {
namespace {

// A child is a host, or a set of twins. Those are known by their founder, and numbered after the hosts.
class StrayLinks {
 public:
  explicit StrayLinks(SwitchNetwork& network)
      : network_(network),
        founders_(network.switches.size()),
        sizes_(network.switches.size()),
        emptied_(network.switches.size()),
        owners_(network.hosts.size() + network.switches.size()) {}

  void drop() {
    std::map<std::size_t, std::vector<std::size_t>> levels;
    for (std::size_t i = 0; i < network_.switches.size(); ++i)
      levels[network_.switches[i].level].push_back(i);
    for (auto& [level, numbers] : levels) {
      for (const std::size_t number : numbers) sizes_[number] = children_of(number).size();
      std::ranges::stable_sort(numbers, {}, [&](std::size_t number) { return sizes_[number]; });
      for (const std::size_t number : numbers) place(number);
    }
    if (dropped_ > 1)
      network_.notes.back() += fmt::format(", and {} more such links are left out", dropped_ - 1);
    remove_emptied();
  }

 private:
  [[nodiscard]] std::size_t as_child(std::size_t number) const {
    return network_.hosts.size() + founders_[number];
  }

  [[nodiscard]] std::set<std::size_t> children_of(std::size_t number) const {
    const Switch& above = network_.switches[number];
    std::set<std::size_t> children(above.hosts.begin(), above.hosts.end());
    for (const std::size_t below : above.switches) {
      if (!emptied_[below]) children.insert(as_child(below));
    }
    return children;
  }

  // Of a switch at this level that has the child already. A link that skips a level merges nothing.
  [[nodiscard]] std::optional<std::size_t> rival_for(std::size_t child, std::size_t level) const {
    const std::optional<std::size_t> owner = owners_[child];
    return owner && network_.switches[*owner].level == level ? owner : std::nullopt;
  }

  void place(std::size_t number) {
    Switch& current = network_.switches[number];
    const std::set<std::size_t> children = children_of(number);
    std::map<std::size_t, std::size_t> shared;
    for (const std::size_t child : children) {
      if (const auto rival = rival_for(child, current.level)) ++shared[*rival];
    }
    founders_[number] = number;
    for (const auto& [rival, count] : shared) {
      if (2 * count > sizes_[number] + sizes_[rival] - count) founders_[number] = rival;
    }
    const auto is_stray = [&](std::size_t child, const std::string& name) {
      if (!owners_[child]) owners_[child] = founders_[number];
      const std::size_t keeper = rival_for(child, current.level).value_or(founders_[number]);
      if (keeper == founders_[number]) return false;
      if (dropped_++ == 0) {
        network_.notes.push_back(
            fmt::format("{0} hangs on both {1} and {2}; it is planned for as below {1} alone", name,
                        network_.switches[keeper].name, current.name));
      }
      return true;
    };
    const bool had_links = !current.hosts.empty() || !current.switches.empty();
    std::erase_if(current.hosts, [&](std::size_t host) { return is_stray(host, network_.hosts[host]); });
    std::erase_if(current.switches, [&](std::size_t below) {
      return emptied_[below] || is_stray(as_child(below), network_.switches[below].name);
    });
    emptied_[number] = had_links && current.hosts.empty() && current.switches.empty();
  }

  void remove_emptied() {
    std::vector<Switch> kept;
    std::vector<std::size_t> new_numbers;
    for (std::size_t i = 0; i < network_.switches.size(); ++i) {
      new_numbers.push_back(kept.size());
      if (!emptied_[i]) kept.push_back(std::move(network_.switches[i]));
    }
    for (Switch& above : kept) {
      for (std::size_t& below : above.switches) below = new_numbers[below];
    }
    network_.switches = std::move(kept);
  }

  SwitchNetwork& network_;
  std::vector<std::size_t> founders_;               // by switch: the first of its twins
  std::vector<std::size_t> sizes_;                  // by switch: its children
  std::vector<bool> emptied_;                       // by switch
  std::vector<std::optional<std::size_t>> owners_;  // by child: the founder that keeps it
  std::size_t dropped_ = 0;
};

}  // namespace

void drop_stray_links(SwitchNetwork& network) { StrayLinks(network).drop(); }

}  // namespace treefold::inputs
