#include "planner/inputs/slurm_topology.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>
#include <set>
#include <unordered_map>

#include "planner/base/types.hpp"
#include "planner/formats/text.hpp"
#include "planner/inputs/host_list.hpp"

namespace treefold::inputs {
namespace {

constexpr std::size_t kMostSwitchLevels = 30;
constexpr std::size_t kMostCables = std::size_t{1} << 22;

class TopologyReader {
 public:
  TopologyReader(std::string_view text, std::string_view source) : lines_(text, source) {}

  SwitchNetwork read() {
    while (const auto first = lines_.next()) {
      std::string line(without_blanks(first->substr(0, first->find('#'))));
      while (line.ends_with('\\')) {
        line.pop_back();
        const std::string_view more = lines_.next().value_or("");
        line += without_blanks(more.substr(0, more.find('#')));
      }
      read_line(setting_words(line));
    }
    if (network_.hosts.empty()) lines_.fail_file("no SwitchName line lists Nodes");
    join_switches();
    if (has_blocks_) join_blocks();
    for (std::size_t i = 0; i < network_.switches.size(); ++i) find_level(i, 0);
    for (const std::string& key : unused_) network_.notes.push_back(key + " is not used");
    return std::move(network_);
  }

 private:
  struct Entry {
    std::size_t line = 0;
    std::vector<std::string> below;
    enum class State : std::uint8_t { New, Open, Levelled } state = State::New;
  };

  [[nodiscard]] std::vector<std::string> names_in(std::string_view list) {
    std::vector<std::string> names;
    try {
      names = expand_host_list(list);
    } catch (const planner::InputError& error) {
      lines_.fail(error.what());
    }
    if ((cables_ += names.size()) > kMostCables)
      lines_.fail(fmt::format("over the limit of {} links", kMostCables));
    return names;
  }

  void read_line(const std::vector<std::string>& words) {
    if (words.empty()) return;
    if (planner::in_lower_case(words[0]) == "include")
      lines_.fail("Include is not followed; put that file's lines here");
    if (words[0] == "---" || words[0] == "-")
      lines_.fail("this is topology.yaml; give topology.conf, or the output of `scontrol show topology`");
    std::string name;
    std::vector<std::string> hosts;
    Entry entry{lines_.number()};
    bool states_level = false;
    for (const std::string_view word : words) {
      const std::size_t sign = word.find('=');
      if (sign == std::string_view::npos) lines_.fail(planner::in_quotes(word) + " is not KEY=VALUE");
      const std::string key = planner::in_lower_case(word.substr(0, sign));
      const std::string_view value = word.substr(sign + 1);
      if (key == "switchname" || key == "blockname") {
        if (!name.empty()) lines_.fail("each switch needs a line of its own");
        name = one_name(value);
        has_blocks_ = has_blocks_ || key == "blockname";
      } else if (key == "nodes" || key == "switches") {
        if (value != "(null)")
          std::ranges::move(names_in(value), std::back_inserter(key == "nodes" ? hosts : entry.below));
      } else if (key == "linkspeed" || key == "blocksizes" || key == "blocksize") {
        unused_.insert(key == "linkspeed" ? "LinkSpeed, which has no unit," : "BlockSizes");
      } else if (key == "level" || key == "blockindex") {
        states_level = true;
      } else {
        lines_.fail(planner::in_quotes(word.substr(0, sign)) +
                    " is not SwitchName, Nodes, Switches, LinkSpeed or BlockName");
      }
    }
    if (name.empty() && hosts.empty() && entry.below.empty()) return;
    if (name.empty()) lines_.fail("SwitchName is missing");
    if (hosts.empty() && entry.below.empty() && !has_blocks_)
      lines_.fail(fmt::format("switch {} has neither Nodes nor Switches", name));
    // scontrol lists with each switch all the hosts that lie below it.
    if (states_level && !entry.below.empty()) hosts.clear();
    add_switch(name, hosts, std::move(entry));
  }

  [[nodiscard]] std::string one_name(std::string_view value) {
    const std::vector<std::string> names = names_in(value);
    if (names.size() != 1)
      lines_.fail(fmt::format("a line names one switch, not {}", planner::in_quotes(value)));
    return names[0];
  }

  void add_switch(const std::string& name, const std::vector<std::string>& hosts, Entry entry) {
    const auto [known, is_new] = switch_numbers_.emplace(name, entries_.size());
    if (!is_new) lines_.fail(fmt::format("switch {} is also on line {}", name, entries_[known->second].line));
    Switch added{name};
    for (const std::string& host : hosts) {
      const auto [number, is_new_host] = host_numbers_.emplace(host, network_.hosts.size());
      if (is_new_host) network_.hosts.push_back(host);
      added.hosts.push_back(number->second);
    }
    if (network_.hosts.size() > kMaxHosts) lines_.fail(fmt::format("over the limit of {} hosts", kMaxHosts));
    network_.switches.push_back(std::move(added));
    entries_.push_back(std::move(entry));
  }

  [[noreturn]] void fail_at(std::size_t number, std::string_view cause) const {
    lines_.fail_file(fmt::format("line {}: {}", entries_[number].line, cause));
  }

  void join_switches() {
    for (std::size_t i = 0; i < entries_.size(); ++i) {
      if (host_numbers_.contains(network_.switches[i].name))
        fail_at(i, network_.switches[i].name + " is both a switch and one of the Nodes");
      std::set<std::size_t> below;
      for (const std::string& name : entries_[i].below) {
        const auto found = switch_numbers_.find(name);
        if (found == switch_numbers_.end()) fail_at(i, fmt::format("no line has SwitchName={}", name));
        below.insert(found->second);
      }
      network_.switches[i].switches.assign(below.begin(), below.end());
    }
  }

  void join_blocks() {
    Switch top{"(blocks)", {}, std::vector<std::size_t>(entries_.size())};
    std::iota(top.switches.begin(), top.switches.end(), 0);
    network_.switches.push_back(std::move(top));
    entries_.emplace_back();
    network_.notes.emplace_back("each block is taken as a switch, and one more switch joins them");
  }

  std::size_t find_level(std::size_t number, std::size_t depth) {
    Switch& current = network_.switches[number];
    Entry::State& state = entries_[number].state;
    if (state == Entry::State::Levelled) return current.level;
    if (state == Entry::State::Open)
      fail_at(number, fmt::format("switch {} lies below itself", current.name));
    state = Entry::State::Open;
    for (const std::size_t below : current.switches) {
      if (depth < kMostSwitchLevels)
        current.level = std::max(current.level, find_level(below, depth + 1) + 1);
      if (depth + current.level >= kMostSwitchLevels)
        fail_at(number, fmt::format("switches nest over the limit of {} levels", kMostSwitchLevels));
    }
    state = Entry::State::Levelled;
    return current.level;
  }

  Lines lines_;
  SwitchNetwork network_;
  std::vector<Entry> entries_;  // by switch
  std::unordered_map<std::string, std::size_t> switch_numbers_;
  std::unordered_map<std::string, std::size_t> host_numbers_;
  std::set<std::string> unused_;
  std::size_t cables_ = 0;
  bool has_blocks_ = false;
};

}  // namespace

bool is_slurm_topology(std::string_view text) {
  constexpr std::size_t kHead = 1 << 16;
  const std::string head = planner::in_lower_case(without_paste_marks(std::string(text.substr(0, kHead))));
  for (Lines lines(head, ""); const auto line = lines.next();) {
    for (const std::string& word : setting_words(*line)) {
      if (word.starts_with("switchname=") || word.starts_with("blockname=")) return true;
    }
    if (line->starts_with("- topology:")) return true;
  }
  return false;
}

SwitchNetwork parse_slurm_topology(std::string_view text, std::string_view source) {
  return TopologyReader(without_paste_marks(std::string(text)), source).read();
}

}  // namespace treefold::inputs
