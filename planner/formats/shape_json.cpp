#include "planner/formats/shape_json.hpp"

#include <fmt/format.h>

#include <limits>

namespace treefold::planner {
namespace {

const std::initializer_list<std::string_view> kModeNames{"scatter", "exchange"};

Rank read_rank(const JsonValue& value, Rank ranks) {
  const std::int64_t rank = value.integer(0, std::numeric_limits<std::int64_t>::max());
  if (rank >= ranks) value.fail(fmt::format("there is no rank {} among {} ranks", rank, ranks));
  return static_cast<Rank>(rank);
}

std::vector<Tree> read_trees(const std::vector<JsonValue>& items, Rank ranks) {
  std::vector<Tree> trees;
  for (const JsonValue& item : items) {
    Tree& tree = trees.emplace_back();
    for (const JsonValue& edge : item.items()) {
      const std::vector<JsonValue> ends = edge.items();
      if (ends.size() != 2) edge.fail("an edge is [child, parent]");
      tree.push_back({read_rank(ends[0], ranks), read_rank(ends[1], ranks)});
    }
  }
  return trees;
}

Forest read_forest(const JsonValue& value, Rank ranks) {
  value.expect_keys({"up", "down"});
  return {read_trees(value.at("up").items(), ranks), read_trees(value.items_of("down"), ranks)};
}

Level read_level(const JsonValue& value, Rank ranks) {
  value.expect_keys({"mode", "max_owners", "group_sizes"});
  Level level{.mode = static_cast<Level::Mode>(value.at("mode").one_of(kModeNames))};
  for (const JsonValue& size : value.at("group_sizes").items())
    level.group_sizes.push_back(size.integer(1, ranks));
  if (const auto most = value.find("max_owners"))
    level.max_owners = most->integer(0, std::numeric_limits<Rank>::max());
  return level;
}

Levels read_levels(const JsonValue& value, Rank ranks) {
  value.expect_keys({"order", "weights", "ring", "joins"});
  Levels levels;
  for (const JsonValue& rank : value.items_of("order")) levels.order.push_back(read_rank(rank, ranks));
  for (const JsonValue& weight : value.items_of("weights")) {
    levels.weights.push_back(weight.integer(0, std::numeric_limits<std::int32_t>::max()));
  }
  if (const auto ring = value.find("ring")) levels.ring = ring->boolean();
  for (const JsonValue& level : value.at("joins").items()) levels.levels.push_back(read_level(level, ranks));
  return levels;
}

Relay read_relay(const JsonValue& value, Rank ranks) {
  value.expect_keys({"moves"});
  Relay relay;
  for (const JsonValue& move : value.at("moves").items()) {
    const std::vector<JsonValue> ends = move.items();
    if (ends.empty() || ends.size() > 2) move.fail("a move is [from, to] to send, or [node] to combine");
    relay.moves.push_back(
        {read_rank(ends[0], ranks), ends.size() == 2 ? read_rank(ends[1], ranks) : Relay::Move::kCombine});
  }
  return relay;
}

Json json_tree(const Tree& tree) {
  return json_array(tree, [](Edge edge) { return Json::array({edge.child, edge.parent}); });
}

Json json_level(const Level& level) {
  return {{"mode", kModeNames.begin()[static_cast<std::size_t>(level.mode)]},
          {"max_owners", unless(level.max_owners == 0, level.max_owners)},
          {"group_sizes", level.group_sizes}};
}

Json json_move(Relay::Move move) {
  return move.to == Relay::Move::kCombine ? Json::array({move.node}) : Json::array({move.node, move.to});
}

void add_member(Json& plan, const Forest& forest) {
  plan["forest"] = {{"up", json_array(forest.up, json_tree)},
                    {"down", unless(forest.down.empty(), json_array(forest.down, json_tree))}};
}

void add_member(Json& plan, const Levels& levels) {
  plan["levels"] = {{"order", levels.order},
                    {"weights", unless(levels.weights.empty(), levels.weights)},
                    {"ring", unless(!levels.ring, true)},
                    {"joins", json_array(levels.levels, json_level)}};
}

void add_member(Json& plan, const Pairwise& /*pairwise*/) { plan["pairwise"] = Json::object(); }

void add_member(Json& plan, const Relay& relay) {
  plan["relay"]["moves"] = json_array(relay.moves, json_move);
}

}  // namespace

PlanShape read_shape(const JsonValue& plan, Rank ranks) {
  std::vector<PlanShape> shapes;
  if (const auto forest = plan.find("forest")) shapes.emplace_back(read_forest(*forest, ranks));
  if (const auto levels = plan.find("levels")) shapes.emplace_back(read_levels(*levels, ranks));
  if (const auto relay = plan.find("relay")) shapes.emplace_back(read_relay(*relay, ranks));
  if (const auto pairwise = plan.find("pairwise")) {
    pairwise->expect_keys({});
    shapes.emplace_back(Pairwise{});
  }
  if (shapes.size() != 1)
    plan.fail(R"(a plan has exactly one of "forest", "levels", "pairwise" and "relay")");
  return std::move(shapes.front());
}

void write_shape(Json& plan, const PlanShape& shape) {
  std::visit([&](const auto& alternative) { add_member(plan, alternative); }, shape);
}

}  // namespace treefold::planner
