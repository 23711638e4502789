// GraphML, through Expat. Nodes go by their ids, and nested graphs are flattened.
#include <fmt/format.h>

#include <memory>
#include <unordered_set>

#include "planner/formats/text.hpp"
#include "planner/inputs/input_file.hpp"
#include "planner/token/readers/readers.hpp"

#ifdef TREEFOLD_HAVE_EXPAT
#include <expat.h>
#endif

namespace treefold::token {

#ifdef TREEFOLD_HAVE_EXPAT
namespace {

class GraphmlReader {
 public:
  explicit GraphmlReader(std::string_view source) : source_(planner::printable(source)), builder_(source) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetElementHandler(
        parser_.get(),
        [](void* self, const char* name, const char** attributes) {
          static_cast<GraphmlReader*>(self)->guarded(
              [&](GraphmlReader& reader) { reader.open(name, attributes); });
        },
        [](void* self, const char* /*name*/) {
          static_cast<GraphmlReader*>(self)->guarded([](GraphmlReader& reader) { reader.close(); });
        });
  }

  NamedGraph read(std::string_view text) {
    check_count(text, "<node ", kMaxGraphNodes, "nodes");
    check_count(text, "<edge ", kMaxLinks, "edges");
    // The declaration must come first, even before a blank line.
    const std::string_view document = planner::without_blanks(text);
    skipped_lines_ = planner::line_at(text, document.data() - text.data()) - 1;
    if (XML_Parse(parser_.get(), document.data(), static_cast<int>(document.size()), XML_TRUE) !=
        XML_STATUS_OK) {
      if (failure_) std::rethrow_exception(failure_);
      fail(fmt::format("this is not well-formed XML: {}", XML_ErrorString(XML_GetErrorCode(parser_.get()))));
    }
    for (const auto& [id, line] : awaited_) {
      if (!declared_.contains(id))
        fail_at(line, fmt::format("no node has the id {}", planner::in_quotes(id)));
    }
    return builder_.finish();
  }

 private:
  struct Element {
    std::string name;
    std::string id;
    bool holds_graph = false;
  };

  void check_count(std::string_view text, std::string_view tag, std::size_t most,
                   std::string_view what) const {
    std::size_t count = 0;
    for (std::size_t at = 0; (at = text.find(tag, at)) != std::string_view::npos; ++at) ++count;
    if (count > most)
      throw InputError(fmt::format("{}: a graph may have at most {} {}", source_, most, what));
  }

  // No exception may pass through Expat.
  void guarded(const auto& handle) {
    try {
      if (!failure_) handle(*this);
    } catch (...) {
      failure_ = std::current_exception();
      XML_StopParser(parser_.get(), XML_FALSE);
    }
  }

  [[nodiscard]] std::size_t line() const { return XML_GetCurrentLineNumber(parser_.get()) + skipped_lines_; }
  [[noreturn]] void fail(std::string_view cause) const { fail_at(line(), cause); }
  [[noreturn]] void fail_at(std::size_t line, std::string_view cause) const {
    throw InputError(fmt::format("{}: line {}: {}", source_, line, cause));
  }

  static std::string value_of(std::string_view name, const char** attributes) {
    for (; *attributes != nullptr; attributes += 2) {
      if (name == attributes[0]) return normalised(attributes[1]);
    }
    return {};
  }

  Node end_of_edge(std::string_view end, const char** attributes) {
    const std::string id = value_of(end, attributes);
    if (id.empty()) fail(fmt::format("an edge has no {}", end));
    if (!declared_.contains(id)) awaited_.try_emplace(id, line());
    return builder_.node(id);
  }

  void open(std::string_view name, const char** attributes) {
    name.remove_prefix(name.find(':') + 1);
    if (path_.empty() && name != "graphml")
      fail(fmt::format("this is XML, but not GraphML: it starts with <{}>", planner::printable(name)));
    // Whatever a data element holds is another program's.
    const bool foreign = !path_.empty() && (path_.back().name == "data" || path_.back().name == "key");
    path_.push_back({std::string(foreign ? "data" : name)});
    if (foreign) return;
    if (name == "hyperedge") fail("a hyperedge joins more than two nodes, and the token model has none");
    if (name == "locator") fail("the graph is in another file, which is not followed");
    if (name == "data" && path_[path_.size() - 2].name == "edge")
      builder_.note("the edges' data is not used, since every edge costs --tm");
    if (value_of("edgedefault", attributes) == "directed" || value_of("directed", attributes) == "true")
      builder_.note(kDirectionsNote);
    if (name == "graph") {
      Element& parent = path_[path_.size() - 2];
      if (std::exchange(parent.holds_graph, true)) fail("a second graph starts here; give one");
    } else if (name == "node") {
      const std::string& id = path_.back().id = value_of("id", attributes);
      if (id.empty()) fail("a node has no id");
      if (!declared_.insert(id).second) fail(fmt::format("two nodes have the id {}", planner::in_quotes(id)));
    } else if (name == "edge") {
      const Node source = end_of_edge("source", attributes);
      builder_.join(source, end_of_edge("target", attributes));
    }
  }

  void close() {
    const Element& element = path_.back();
    if (element.name == "node" && element.holds_graph)
      builder_.note("a node that holds a graph counts only if an edge ends at it");
    if (element.name == "node" && !element.holds_graph) builder_.node(element.id);
    path_.pop_back();
  }

  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_{XML_ParserCreate("UTF-8"), XML_ParserFree};
  std::string source_;
  GraphBuilder builder_;
  std::vector<Element> path_;
  std::unordered_set<std::string> declared_;
  std::unordered_map<std::string, std::size_t> awaited_;  // named by an edge on this line before any node
  std::size_t skipped_lines_ = 0;
  std::exception_ptr failure_;
};

}  // namespace

NamedGraph parse_graphml(std::string_view text, std::string_view source) {
  return GraphmlReader(source).read(text);
}
#else
NamedGraph parse_graphml(std::string_view /*text*/, std::string_view source) {
  throw InputError(inputs::build_lacks(planner::printable(source), "XML", "Expat"));
}
#endif

}  // namespace treefold::token
