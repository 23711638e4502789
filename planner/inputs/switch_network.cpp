#include "planner/inputs/switch_network.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>

#include "planner/base/types.hpp"
#include "planner/formats/text.hpp"
#include "planner/inputs/host_list.hpp"

namespace treefold::inputs {
namespace {

constexpr std::size_t kMostSwitchLevels = 30;
constexpr std::size_t kMostCables = std::size_t{1} << 22;

}  // namespace

void FilePlace::fail(std::string_view cause) const {
  throw planner::InputError(fmt::format("{}: line {}: {}", source, line, cause));
}

std::vector<std::string> SwitchNetworkBuilder::names_in(const FilePlace& place, std::string_view list) {
  std::vector<std::string> names;
  try {
    names = expand_host_list(list);
  } catch (const planner::InputError& error) {
    place.fail(error.what());
  }
  if ((cables_ += names.size()) > kMostCables)
    place.fail(fmt::format("over the limit of {} links", kMostCables));
  return names;
}

void SwitchNetworkBuilder::add_switch(const FilePlace& place, std::string_view name, std::string_view hosts,
                                      std::string_view switches) {
  const std::vector<std::string> names = names_in(place, name);
  if (names.size() != 1) place.fail(fmt::format("a line names one switch, not {}", planner::in_quotes(name)));
  Switch added{names[0]};
  if (const auto [known, is_new] = switch_numbers_.emplace(added.name, entries_.size()); !is_new) {
    const FilePlace& other = entries_[known->second].place;
    place.fail(fmt::format("switch {} is also on line {}{}", added.name, other.line,
                           other.source == place.source ? "" : " of " + other.source));
  }
  for (const std::string& host : names_in(place, hosts)) {
    if (planner::in_lower_case(host) == "all")
      place.fail(host +
                 " stands for hosts that only Slurm knows; put here the list that `sinfo -aho %N` prints");
    const auto [number, is_new] = host_numbers_.emplace(host, network_.hosts.size());
    if (is_new) network_.hosts.push_back(host);
    added.hosts.push_back(number->second);
  }
  if (network_.hosts.size() > kMaxHosts) place.fail(fmt::format("over the limit of {} hosts", kMaxHosts));
  entries_.push_back({place, names_in(place, switches)});
  if (added.hosts.empty() && entries_.back().below.empty() && !has_blocks_)
    place.fail(fmt::format("switch {} has neither Nodes nor Switches", added.name));
  network_.switches.push_back(std::move(added));
}

void SwitchNetworkBuilder::add_block(const FilePlace& place, std::string_view name, std::string_view hosts) {
  has_blocks_ = true;
  add_switch(place, name, hosts, {});
}

void SwitchNetworkBuilder::add_aggregate(const FilePlace& place, std::string_view blocks) {
  aggregates_.push_back({place, names_in(place, blocks)});
}

void SwitchNetworkBuilder::set_block_sizes(const FilePlace& place, std::string_view sizes) {
  std::int64_t base = 0;
  std::int64_t before = 0;
  blocks_joined_.clear();
  for (const std::string_view word : planner::split(sizes, ",")) {
    const std::int64_t size = planner::as_integer(planner::without_blanks(word)).value_or(0);
    if (size <= before || (before > 0 && size % before != 0))
      place.fail(planner::in_quotes(sizes) +
                 " is not a list of block sizes, each a multiple of the last, such as 4,16");
    if (base == 0) base = size;
    if (size > base) blocks_joined_.push_back(size / base);
    before = size;
  }
}

void SwitchNetworkBuilder::note(const std::string& text) {
  if (std::ranges::count(network_.notes, text) == 0) network_.notes.push_back(text);
}

SwitchNetwork SwitchNetworkBuilder::finish() {
  join_switches();
  if (has_blocks_) join_blocks();
  for (std::size_t i = 0; i < network_.switches.size(); ++i) find_level(i, 0);
  return std::move(network_);
}

std::vector<std::size_t> SwitchNetworkBuilder::numbers_below(const Entry& entry, std::string_view key) const {
  std::set<std::size_t> numbers;
  for (const std::string& name : entry.below) {
    const auto found = switch_numbers_.find(name);
    if (found == switch_numbers_.end()) entry.place.fail(fmt::format("no line has {}={}", key, name));
    numbers.insert(found->second);
  }
  return {numbers.begin(), numbers.end()};
}

void SwitchNetworkBuilder::join_switches() {
  for (std::size_t i = 0; i < entries_.size(); ++i) {
    if (host_numbers_.contains(network_.switches[i].name))
      entries_[i].place.fail(network_.switches[i].name + " is both a switch and one of the Nodes");
    network_.switches[i].switches = numbers_below(entries_[i], "SwitchName");
  }
}

void SwitchNetworkBuilder::join_blocks() {
  std::vector<std::size_t> tops(entries_.size());  // the highest switch so far above each block
  std::iota(tops.begin(), tops.end(), 0);
  const std::vector<std::size_t> all = tops;
  std::vector<std::vector<std::size_t>> groups;
  for (const Entry& aggregate : aggregates_) groups.push_back(numbers_below(aggregate, "BlockName"));
  // Slurm joins blocks in the order of the file.
  for (const std::size_t count : blocks_joined_) {
    for (std::size_t first = 0; first < all.size(); first += count)
      groups.emplace_back(all.begin() + first, all.begin() + first + std::min(count, all.size() - first));
  }
  std::ranges::stable_sort(groups, {}, [](const auto& group) { return group.size(); });
  groups.push_back(all);
  for (const std::vector<std::size_t>& group : groups) {
    std::set<std::size_t> below;
    for (const std::size_t block : group) below.insert(tops[block]);
    if (below.size() < 2) continue;
    for (const std::size_t block : group) tops[block] = entries_.size();
    const std::string name = group.size() == all.size()
                                 ? "(blocks)"
                                 : fmt::format("({} to {})", network_.switches[group.front()].name,
                                               network_.switches[group.back()].name);
    network_.switches.push_back({name, {}, {below.begin(), below.end()}});
    entries_.push_back({entries_[group.front()].place});
  }
  note(entries_.size() > all.size() + 1
           ? "each block is taken as a switch, and so is each aggregate of blocks"
           : "each block is taken as a switch, and one more switch joins them");
}

std::size_t SwitchNetworkBuilder::find_level(std::size_t number, std::size_t depth) {
  Switch& current = network_.switches[number];
  Entry& entry = entries_[number];
  if (entry.state == Entry::State::Levelled) return current.level;
  if (entry.state == Entry::State::Open)
    entry.place.fail(fmt::format("switch {} lies below itself", current.name));
  entry.state = Entry::State::Open;
  for (const std::size_t below : current.switches) {
    if (depth < kMostSwitchLevels) current.level = std::max(current.level, find_level(below, depth + 1) + 1);
    if (depth + current.level >= kMostSwitchLevels)
      entry.place.fail(fmt::format("switches nest over the limit of {} levels", kMostSwitchLevels));
  }
  entry.state = Entry::State::Levelled;
  return current.level;
}

}  // namespace treefold::inputs
