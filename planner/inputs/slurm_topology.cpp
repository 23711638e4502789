#include "planner/inputs/slurm_topology.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <map>

#include "planner/formats/files.hpp"
#include "planner/formats/text.hpp"
#include "planner/inputs/input_file.hpp"
#include "planner/inputs/stray_links.hpp"
#include "planner/inputs/topology_yaml.hpp"

namespace treefold::inputs {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMostIncludes = 4096;
constexpr std::size_t kDeepestInclude = 16;
constexpr std::array<std::string_view, 10> kTopologyKeys{
    "switchname", "blockname",  "aggregatedblock", "nodes", "switches",
    "linkspeed",  "blocksizes", "blocksize",       "level", "blockindex"};

bool is_include(const std::vector<std::string>& words) {
  return !words.empty() && planner::in_lower_case(words[0]) == "include";
}

class TopologyConfReader {
 public:
  // Slurm looks for every included file in the folder of its configuration, however deep the Include is.
  explicit TopologyConfReader(const fs::path& source) : folder_(source.parent_path()) {
    if (folder_ == "/dev" || folder_ == "/dev/fd") folder_.clear();  // a pipe lies in no folder
  }

  SwitchNetwork read(std::string_view text, std::string_view source) {
    read_file(text, source);
    if (!builder_.has_hosts()) planner::Lines({}, source).fail_file("no SwitchName line lists Nodes");
    return builder_.finish();
  }

 private:
  void read_file(std::string_view text, std::string_view source) {
    open_files_.emplace_back(source);
    for (planner::Lines lines(text, source); const auto first = lines.next();) {
      std::string line(planner::without_blanks(first->substr(0, first->find('#'))));
      while (line.ends_with('\\')) {
        line.pop_back();
        const std::string_view more = lines.next().value_or("");
        line += planner::without_blanks(more.substr(0, more.find('#')));
      }
      const std::vector<std::string> words = planner::setting_words(line);
      const FilePlace place{lines.source(), lines.number()};
      is_include(words) ? include(words, place) : read_line(words, place);
    }
    open_files_.pop_back();
  }

  void include(const std::vector<std::string>& words, const FilePlace& place) {
    if (words.size() != 2) place.fail("Include takes the name of one file");
    if (words[1].find("%c") != std::string::npos)
      place.fail("%c stands for the cluster's name; put that name here");
    const fs::path path = folder_ / words[1];
    const std::string name = planner::printable(path.native());
    if (std::ranges::any_of(open_files_,
                            [&](const fs::path& open) { return planner::is_same_file(open, path); }))
      place.fail(name + " includes itself");
    if (++includes_ > kMostIncludes || open_files_.size() > kDeepestInclude)
      place.fail(fmt::format("over the limit of {} included files, {} deep", kMostIncludes, kDeepestInclude));
    if (std::error_code error; fs::exists(path, error) && !fs::is_regular_file(path, error))
      place.fail(name + " is not a plain file");
    std::string text;
    try {
      text = planner::without_paste_marks(read_input(path));
    } catch (const planner::InputError& error) {
      place.fail(error.what());
    }
    read_file(text, path.native());
  }

  void read_line(const std::vector<std::string>& words, const FilePlace& place) {
    std::map<std::string, std::string> values;
    for (const std::string_view word : words) {
      const std::size_t sign = word.find('=');
      if (sign == std::string_view::npos) place.fail(planner::in_quotes(word) + " is not KEY=VALUE");
      const std::string key = planner::in_lower_case(word.substr(0, sign));
      if (std::ranges::count(kTopologyKeys, key) == 0) {
        place.fail(planner::in_quotes(word.substr(0, sign)) +
                   " is not SwitchName, Nodes, Switches, LinkSpeed, BlockName or BlockSizes");
      }
      if (key.ends_with("name") && (values.contains("switchname") || values.contains("blockname")))
        place.fail("each switch needs a line of its own");
      std::string& value = values[key];
      if (word.substr(sign + 1) != "(null)")
        value.append(value.empty() ? "" : ",").append(word.substr(sign + 1));
    }
    if (values.contains("linkspeed")) builder_.note("LinkSpeed, which has no unit, is not used");
    if (values.contains("blocksizes")) builder_.set_block_sizes(place, values["blocksizes"]);
    const std::string& below = values["switches"];
    // scontrol lists with each switch all the hosts that lie below it.
    const std::string hosts = values.contains("level") && !below.empty() ? "" : values["nodes"];
    if (values.contains("aggregatedblock")) {
      builder_.add_aggregate(place, values["aggregatedblock"]);
    } else if (values.contains("blockname")) {
      if (!below.empty()) place.fail("a block has Nodes, not Switches");
      builder_.add_block(place, values["blockname"], hosts);
    } else if (values.contains("switchname")) {
      builder_.add_switch(place, values["switchname"], hosts, below);
    } else if (!hosts.empty() || !below.empty()) {
      place.fail("SwitchName is missing");
    }
  }

  fs::path folder_;
  SwitchNetworkBuilder builder_;
  std::vector<fs::path> open_files_;
  std::size_t includes_ = 0;
};

}  // namespace

bool is_slurm_topology(std::string_view text) {
  constexpr std::size_t kHead = 1 << 16;
  const std::string head =
      planner::in_lower_case(planner::without_paste_marks(std::string(text.substr(0, kHead))));
  for (planner::Lines lines(head, ""); const auto line = lines.next();) {
    const std::vector<std::string> words = planner::setting_words(*line);
    // An edge list may have a node of that name.
    if (is_include(words) && (words.back().ends_with(".conf") || words.back().starts_with('/'))) return true;
    for (const std::string& word : words) {
      if (word.starts_with("switchname=") || word.starts_with("blockname=")) return true;
    }
  }
  return is_topology_yaml(head);
}

SwitchNetwork parse_slurm_links(std::string_view text, std::string_view source) {
  const std::string clean = planner::without_paste_marks(std::string(text));
  return is_topology_yaml(clean) ? parse_topology_yaml(clean, source)
                                 : TopologyConfReader(source).read(clean, source);
}

SwitchNetwork parse_slurm_topology(std::string_view text, std::string_view source) {
  SwitchNetwork network = parse_slurm_links(text, source);
  drop_stray_links(network);
  return network;
}

}  // namespace treefold::inputs
