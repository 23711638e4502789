#include "planner/inputs/host_file.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>
#include <unordered_set>

#include "planner/formats/text.hpp"
#include "planner/inputs/host_list.hpp"
#include "planner/verify/verify.hpp"

namespace treefold::inputs {
namespace {

using planner::Rank;

constexpr std::array<std::string_view, 3> kSlotKeys{"slots", "count", "cpu"};
constexpr std::array<std::string_view, 4> kMostSlotKeys{"max_slots", "max-slots", "slots_max", "slots-max"};
// These say how to reach a host, not where ranks go.
constexpr std::array<std::string_view, 6> kLoginKeys{"username", "user",    "port",
                                                     "ifhn",     "binding", "user_name"};

std::string key_of(std::string_view word) { return planner::in_lower_case(word.substr(0, word.find('='))); }

class HostReader {
 public:
  HostReader(std::string_view text, std::string_view source) : lines_(text, source) {}

  HostSlots read() {
    const planner::Lines start = lines_;
    // Open MPI leaves out ^HOST wherever in the file that stands.
    while (const auto line = lines_.next()) {
      if (line->find('^') != std::string_view::npos) find_left_out(planner::setting_words(*line));
    }
    lines_ = start;
    while (const auto line = lines_.next()) read_line(planner::setting_words(*line));
    if (hosts_.runs.empty())
      lines_.fail_file(left_out_.empty() ? "it names no host"
                                         : "it names no host but those that ^ leaves out");
    const auto unlisted = std::ranges::find(left_out_, false, &LeftOut::value_type::second);
    if (unlisted != left_out_.end())
      hosts_.notes.push_back(fmt::format("^{} leaves out a host that is not listed", unlisted->first));
    std::unordered_set<std::string_view> seen;
    for (const planner::HostRun& run : hosts_.runs) {
      if (seen.insert(run.host).second) continue;
      hosts_.counted = true;
      hosts_.notes.push_back(
          fmt::format("{} comes again after other hosts; ranks follow the order given, as with "
                      "srun --distribution=arbitrary or mpirun --map-by seq",
                      run.host));
      break;
    }
    if (!uncounted_.empty() && stated_slots_)
      hosts_.notes.push_back(fmt::format("{} has no slots= like the others, and gets one rank", uncounted_));
    return std::move(hosts_);
  }

 private:
  using LeftOut = std::map<std::string, bool, std::less<>>;  // and whether the host was met

  // Without the user before it and the slots after it.
  static std::string_view host_in(std::string_view name) {
    name.remove_prefix(name.find('@') + 1);
    return name.substr(0, name.find(':'));
  }

  void find_left_out(const std::vector<std::string>& words) {
    for (const std::string& word : words) {
      if (word.find('^') == std::string::npos) continue;
      for (const std::string& name : expanded(word)) {
        if (host_in(name).starts_with('^')) left_out_.emplace(host_in(name).substr(1), false);
      }
      if (left_out_.size() > kMaxHosts) lines_.fail(fmt::format("over the limit of {} hosts", kMaxHosts));
    }
  }

  [[nodiscard]] Rank slots_in(std::string_view number) const {
    return static_cast<Rank>(lines_.take_integer(number, "the number of slots", 0, planner::kMaxRanks));
  }

  void read_line(const std::vector<std::string>& words) {
    if (words.empty()) return;
    if (words[0] == "rank" && words.size() > 1) lines_.fail("this is a rank file; give a host file");
    std::optional<Rank> slots;
    std::optional<Rank> most;
    std::vector<std::string_view> lists;
    for (const std::string_view word : words) {
      const std::size_t sign = word.find('=');
      if (sign == std::string_view::npos || word.find(':') < sign) {
        lists.push_back(word);
      } else if (std::ranges::count(kSlotKeys, key_of(word)) > 0) {
        slots = slots_in(word.substr(sign + 1));
      } else if (std::ranges::count(kMostSlotKeys, key_of(word)) > 0) {
        most = slots_in(word.substr(sign + 1));
      } else if (std::ranges::count(kLoginKeys, key_of(word)) == 0) {
        lines_.fail(planner::in_quotes(word) + " is not a setting of a host file, such as slots=4");
      }
    }
    if (lists.empty()) lines_.fail("the host's name is missing");
    // As PBS, LSF and Grid Engine write it.
    if (lists.size() > 1 && planner::as_integer(lists[1])) {
      for (std::size_t i = 0; i + 1 < lists.size() && planner::as_integer(lists[i + 1]); i += 2)
        add_list(lists[i], slots_in(lists[i + 1]));
      return;
    }
    for (const std::string_view list : lists) add_list(list, slots ? slots : most);
  }

  void add_list(std::string_view list, std::optional<Rank> slots) {
    for (const std::string& name : expanded(list)) {
      std::string_view host = name;
      host.remove_prefix(host.find('@') + 1);
      const std::size_t colon = host.find(':');
      if (std::ranges::count(host, ':') > 1)
        lines_.fail(planner::in_quotes(host) + " is not HOST or HOST:SLOTS");
      add(host.substr(0, colon), colon == std::string_view::npos ? slots : slots_in(host.substr(colon + 1)));
    }
  }

  [[nodiscard]] std::vector<std::string> expanded(std::string_view list) const try {
    // MPICH allows settings after another colon.
    const std::size_t sign = list.find('=');
    return expand_host_list(sign == std::string_view::npos ? list : list.substr(0, list.rfind(':', sign)));
  } catch (const planner::InputError& error) {
    lines_.fail(error.what());
  }

  void add(std::string_view host, std::optional<Rank> slots) {
    if (host.empty() || host == "^") lines_.fail("the host's name is missing");
    if (host.starts_with('^')) return;
    if (host.starts_with('+') || host.starts_with('!'))
      lines_.fail(planner::in_quotes(host) +
                  " refers to a job's allocation, which is not known here; name the hosts");
    if (const auto excluded = left_out_.find(host); excluded != left_out_.end()) {
      excluded->second = true;
      return;
    }
    if (slots) hosts_.counted = stated_slots_ = true;
    if (!slots && uncounted_.empty()) uncounted_ = host;
    if (slots == 0) return;
    ranks_ += slots.value_or(1);
    if (ranks_ > planner::kMaxRanks || hosts_.runs.size() == kMaxHosts)
      lines_.fail(fmt::format("over the limit of {} hosts or {} slots", kMaxHosts, planner::kMaxRanks));
    if (hosts_.runs.empty() || hosts_.runs.back().host != host) {
      hosts_.runs.push_back({std::string(host), 0});
    } else {
      hosts_.counted = true;
    }
    hosts_.runs.back().ranks += slots.value_or(1);
  }

  planner::Lines lines_;
  HostSlots hosts_;
  LeftOut left_out_;
  std::int64_t ranks_ = 0;
  bool stated_slots_ = false;
  std::string uncounted_;  // the first host without slots
};

}  // namespace

HostSlots parse_hosts(std::string_view text, std::string_view source) {
  return HostReader(planner::without_paste_marks(std::string(text)), source).read();
}

bool is_host_setting(std::string_view word) {
  if (word.find('=') == std::string_view::npos) return false;
  return std::ranges::count(kSlotKeys, key_of(word)) + std::ranges::count(kMostSlotKeys, key_of(word)) > 0;
}

}  // namespace treefold::inputs
