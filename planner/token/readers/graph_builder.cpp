#include <fmt/format.h>

#include <algorithm>
#include <memory>

#include "planner/formats/text.hpp"
#include "planner/token/graphs/labels.hpp"
#include "planner/token/readers/readers.hpp"

#ifdef TREEFOLD_HAVE_UTF8PROC
#include <utf8proc.h>
#endif

namespace treefold::token {
namespace {

NamedGraph connected(NamedGraph named, std::string_view source) {
  const std::vector<Node> distance = distances_from(named.graph, 0);
  const auto cut_off = std::ranges::find(distance, kUnreached);
  if (cut_off == distance.end()) return named;
  throw InputError(
      fmt::format("{}: the graph is disconnected: no path leads from node {} to node {}", source,
                  planner::in_quotes(name_of(static_cast<Node>(cut_off - distance.begin()), named.names)),
                  planner::in_quotes(name_of(0, named.names))));
}

}  // namespace

std::string normalised(std::string text) {
#ifdef TREEFOLD_HAVE_UTF8PROC
  if (std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; })) return text;
  const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> composed(
      utf8proc_NFC(reinterpret_cast<const utf8proc_uint8_t*>(text.c_str())), std::free);
  if (!composed) throw std::bad_alloc();
  text = reinterpret_cast<const char*>(composed.get());
#endif
  return text;
}

GraphBuilder::GraphBuilder(std::string_view source) : source_(planner::printable(source)) {}

Node GraphBuilder::node(const std::string& name) {
  const auto [entry, is_new] = numbers_.try_emplace(normalised(name), numbers_.size());
  if (!is_new) return entry->second;
  if (name.empty()) throw InputError(source_ + ": a node has no name");
  if (planner::printable(name) != name)
    throw InputError(fmt::format("{}: node {} holds a control character", source_, planner::in_quotes(name)));
  if (entry->second == kMaxGraphNodes)
    throw InputError(fmt::format("{}: a graph may have at most {} nodes", source_, kMaxGraphNodes));
  return entry->second;
}

void GraphBuilder::join(Node a, Node b) {
  if (links_.size() == kMaxLinks)
    throw InputError(fmt::format("{}: a graph may have at most {} edges", source_, kMaxLinks));
  links_.emplace_back(a, b);
}

void GraphBuilder::note(std::string_view text) {
  if (std::ranges::count(notes_, text) == 0) notes_.emplace_back(text);
}

NamedGraph GraphBuilder::finish() {
  if (numbers_.empty()) throw InputError(source_ + ": the graph has no nodes");
  std::vector<std::pair<std::string, Node>> nodes(numbers_.begin(), numbers_.end());
  std::ranges::sort(nodes, comes_before, [](const auto& node) -> const std::string& { return node.first; });
  Names names;
  std::vector<Node> renumbered(nodes.size());
  for (auto& [name, number] : nodes) {
    renumbered[number] = static_cast<Node>(names.size());
    names.push_back(std::move(name));
  }
  for (Link& link : links_) link = {renumbered[link.first], renumbered[link.second]};
  drop_if_plain_numbers(names);
  return connected({{static_cast<Node>(nodes.size()), links_}, std::move(names), std::move(notes_)}, source_);
}

NamedGraph numbered_graph(Node nodes, const std::vector<Link>& links, inputs::Notes notes,
                          std::string_view source) {
  Names names;
  for (Node node = 1; node <= nodes; ++node) names.push_back(std::to_string(node));
  return connected({{nodes, links}, std::move(names), std::move(notes)}, source);
}

}  // namespace treefold::token
