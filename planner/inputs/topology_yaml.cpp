#include "planner/inputs/topology_yaml.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>

#include "planner/base/types.hpp"
#include "planner/formats/text.hpp"
#include "planner/inputs/input_file.hpp"

#ifdef TREEFOLD_HAVE_YAML
#include <yaml-cpp/yaml.h>
#endif

namespace treefold::inputs {

// Slurm requires "topology" to be the first key.
bool is_topology_yaml(std::string_view text) {
  constexpr std::string_view kKey = "topology";
  for (planner::Lines lines(text, ""); auto line = lines.next();) {
    line->remove_prefix(std::min(line->find_first_not_of("-[{\"' \t"), line->size()));
    if (line->empty() || line->starts_with('#') || line->starts_with('%')) continue;
    const std::size_t after = std::min(line->find_first_not_of("\"' ", kKey.size()), line->size());
    return line->starts_with(kKey) && line->substr(after).starts_with(':');
  }
  return false;
}

#ifdef TREEFOLD_HAVE_YAML
namespace {

class TopologyYamlReader {
 public:
  explicit TopologyYamlReader(std::string_view source) : source_(planner::printable(source)) {}

  SwitchNetwork read(const std::string& text) try {
    const std::vector<YAML::Node> documents = YAML::LoadAll(text);
    std::vector<YAML::Node> topologies;
    for (const YAML::Node& document : documents) {
      if (document.IsMap()) topologies.push_back(document);
      if (!document.IsSequence()) continue;
      for (const YAML::Node& topology : document) topologies.push_back(topology);
    }
    const YAML::Node chosen = choose(topologies);
    chosen["tree"] ? read_tree(chosen["tree"]) : read_blocks(chosen["block"]);
    if (!builder_.has_hosts()) place_of(chosen).fail("this topology lists no nodes");
    return builder_.finish();
  } catch (const YAML::Exception& error) {
    place_of(error.mark).fail("not valid YAML: " + planner::printable(error.msg));
  }

 private:
  [[nodiscard]] FilePlace place_of(const YAML::Mark& mark) const {
    return {source_, static_cast<std::size_t>(std::max(mark.line, 0) + 1)};
  }
  [[nodiscard]] FilePlace place_of(const YAML::Node& node) const { return place_of(node.Mark()); }

  // A misspelt key would silently lose hosts.
  void expect_keys(const YAML::Node& map, std::initializer_list<std::string_view> known) const {
    const std::string list = fmt::format("{}", fmt::join(known.begin(), known.end(), ", "));
    if (!map.IsMap()) place_of(map).fail("expected the keys " + list);
    std::set<std::string> seen;
    for (const auto& member : map) {
      const std::string& key = member.first.Scalar();
      if (std::ranges::count(known, key) == 0)
        place_of(member.first).fail(fmt::format("{} is not one of {}", planner::in_quotes(key), list));
      if (!seen.insert(key).second) place_of(member.first).fail(key + " is repeated; a - starts each entry");
    }
  }

  // With commas between the items, if it is a list; empty if it is absent.
  [[nodiscard]] std::string text_of(const YAML::Node& map, const std::string& key) const {
    const YAML::Node value = map[key];
    if (!value || value.IsNull()) return {};
    if (value.IsScalar()) return value.Scalar();
    std::vector<std::string> items;
    for (const auto& item : value) {
      if (value.IsMap() || !item.IsScalar()) place_of(value).fail(key + " must be text, or a list of it");
      items.push_back(item.Scalar());
    }
    return fmt::format("{}", fmt::join(items, ","));
  }

  [[nodiscard]] YAML::Node list_of(const YAML::Node& map, const std::string& key) const {
    if (!map[key] || !map[key].IsSequence()) place_of(map).fail("the list of " + key + " is missing");
    return map[key];
  }

  YAML::Node choose(const std::vector<YAML::Node>& topologies) {
    std::vector<const YAML::Node*> usable;
    for (const YAML::Node& topology : topologies) {
      if (!topology.IsMap() || !topology["topology"])
        place_of(topology).fail("each entry starts with \"- topology: NAME\"");
      if (topology["tree"] || topology["block"]) usable.push_back(&topology);
    }
    if (usable.empty()) {
      throw planner::InputError(
          source_ +
          ": no topology is a tree or of blocks, so the file names no switch. For a flat "
          "network, give a file with the line SwitchName=all Nodes=HOSTS");
    }
    const auto is_default = std::ranges::find_if(
        usable, [](const YAML::Node* topology) { return (*topology)["cluster_default"].as<bool>(false); });
    const YAML::Node& chosen = *(is_default == usable.end() ? usable.front() : *is_default);
    if (topologies.size() > 1) {
      builder_.note(fmt::format(
          "of its {} topologies, {} is used: {}", topologies.size(),
          planner::in_quotes(text_of(chosen, "topology")),
          is_default == usable.end() ? "the first with switches or blocks" : "the cluster's default"));
    }
    return chosen;
  }

  void read_tree(const YAML::Node& tree) {
    expect_keys(tree, {"switches"});
    for (const YAML::Node& entry : list_of(tree, "switches")) {
      expect_keys(entry, {"switch", "children", "nodes"});
      builder_.add_switch(place_of(entry), text_of(entry, "switch"), text_of(entry, "nodes"),
                          text_of(entry, "children"));
    }
  }

  void read_blocks(const YAML::Node& blocks) {
    expect_keys(blocks, {"block_sizes", "blocks"});
    if (const std::string sizes = text_of(blocks, "block_sizes"); !sizes.empty())
      builder_.set_block_sizes(place_of(blocks["block_sizes"]), sizes);
    for (const YAML::Node& entry : list_of(blocks, "blocks")) {
      expect_keys(entry, {"block", "nodes"});
      builder_.add_block(place_of(entry), text_of(entry, "block"), text_of(entry, "nodes"));
    }
  }

  std::string source_;
  SwitchNetworkBuilder builder_;
};

}  // namespace

SwitchNetwork parse_topology_yaml(const std::string& text, std::string_view source) {
  return TopologyYamlReader(source).read(text);
}
#else
SwitchNetwork parse_topology_yaml(const std::string& /*text*/, std::string_view source) {
  throw planner::InputError(build_lacks(planner::printable(source), "topology.yaml", "yaml-cpp"));
}
#endif

}  // namespace treefold::inputs
