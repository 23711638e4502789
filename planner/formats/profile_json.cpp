#include "planner/formats/profile_json.hpp"

#include <fmt/format.h>

#include <set>

#include "planner/formats/files.hpp"
#include "planner/formats/json_scan.hpp"
#include "planner/formats/text.hpp"
#include "planner/formats/units.hpp"
#include "planner/verify/verify.hpp"

namespace treefold::planner {
namespace {

constexpr int kProfileVersion = 2;
constexpr int kMaxGroupDepth = 32;
constexpr double kLargestFactor = 1e9;
const std::initializer_list<std::string_view> kReachNames{"cache", "numa", "package", "host", "network"};

template <class ReadPoint>
auto read_curve(const JsonValue& array, ReadPoint read_point) {
  std::vector<decltype(read_point(array))> points;
  for (const JsonValue& item : array.items()) {
    const auto point = read_point(item);
    if (!points.empty() && point.bytes <= points.back().bytes) {
      item.at("size").fail(fmt::format("sizes must ascend, but {} follows {}", exact_size(point.bytes),
                                       exact_size(points.back().bytes)));
    }
    points.push_back(point);
  }
  if (points.empty()) array.fail("at least one size is needed");
  return points;
}

CombineCost read_combine_cost(const JsonValue& value) {
  value.expect_keys({"size", "time"});
  return {value.at("size").size(), value.at("time").time()};
}

MessageCost read_message_cost(const JsonValue& value) {
  value.expect_keys({"size", "send", "delay", "receive", "crossings", "load"});
  MessageCost cost{value.at("size").size(), value.at("send").time(), value.at("delay").time(),
                   value.at("receive").time()};
  if (const auto crossings = value.find("crossings")) cost.crossings = crossings->number(0, kLargestFactor);
  if (const auto load = value.find("load")) cost.load = load->number(0.001, kLargestFactor);
  return cost;
}

std::vector<LinkClass> read_links(const std::vector<JsonValue>& items) {
  std::vector<LinkClass> links;
  std::set<Reach> seen;
  for (const JsonValue& item : items) {
    item.expect_keys({"reach", "messages"});
    const auto reach = static_cast<Reach>(item.at("reach").one_of(kReachNames));
    if (!seen.insert(reach).second) item.at("reach").fail("an earlier link has this reach");
    links.push_back({reach, read_curve(item.at("messages"), read_message_cost)});
  }
  return links;
}

Uplink read_uplink(const JsonValue& value) {
  Uplink uplink;
  if (const auto latency = value.find("latency")) uplink.latency = latency->time();
  if (const auto bandwidth = value.find("bandwidth")) uplink.bytes_per_second = bandwidth->bandwidth();
  return uplink;
}

std::size_t read_group_number(const JsonValue& value, std::size_t groups, std::string_view rule) {
  const auto number = static_cast<std::size_t>(value.integer(0, kMaxJsonValues));
  if (number >= groups) value.fail(fmt::format("group {} {}; the last is {}", number, rule, groups - 1));
  return number;
}

std::vector<Group> read_groups(const std::vector<JsonValue>& items) {
  std::vector<Group> groups;
  std::vector<int> depths;
  for (const JsonValue& item : items) {
    item.expect_keys({"name", "parent", "latency", "bandwidth", "backplane"});
    Group group{.uplink = read_uplink(item)};
    if (const auto name = item.find("name")) group.name = name->string();
    if (const auto backplane = item.find("backplane")) group.backplane = backplane->bandwidth();
    if (!groups.empty()) {
      group.parent = read_group_number(item.at("parent"), groups.size(), "is not among the earlier groups");
    } else if (const auto parent = item.find("parent")) {
      parent->fail("group 0 is the whole network and has no parent");
    }
    depths.push_back(group.parent ? depths[*group.parent] + 1 : 1);
    if (depths.back() > kMaxGroupDepth) {
      item.fail(fmt::format("groups nest over the limit of {} levels", kMaxGroupDepth));
    }
    groups.push_back(group);
  }
  if (groups.empty()) groups.emplace_back();
  return groups;
}

std::vector<Host> read_hosts(const JsonValue& array, std::size_t groups) {
  std::vector<Host> hosts;
  std::set<std::string_view> names;
  for (const JsonValue& item : array.items()) {
    item.expect_keys({"name", "group", "latency", "bandwidth", "slowdown", "latencies"});
    const JsonValue name = item.at("name");
    if (name.string().empty()) name.fail("a host needs a name");
    if (!names.insert(name.string()).second)
      name.fail(fmt::format("{} is listed twice", in_quotes(name.string())));
    Host host{.name = name.string(), .port = read_uplink(item)};
    if (const auto group = item.find("group"))
      host.group = read_group_number(*group, groups, "does not exist");
    if (const auto slowdown = item.find("slowdown")) host.slowdown = slowdown->number(1e-9, 1e9);
    for (const JsonValue& latency : item.items_of("latencies")) host.latencies.push_back(latency.time());
    const bool lists = hosts.size() < 2 ? !host.latencies.empty() : !hosts[1].latencies.empty();
    if (host.latencies.size() != (lists ? hosts.size() : 0)) {
      item.fail("either every host lists its \"latencies\", one to each earlier host, or none does");
    }
    hosts.push_back(std::move(host));
  }
  if (hosts.empty()) array.fail("at least one host is needed");
  return hosts;
}

Json json_combine_cost(const CombineCost& cost) {
  return {{"size", exact_size(cost.bytes)}, {"time", exact_time(cost.time)}};
}

Json json_factor(double factor) { return unless(factor == 1, factor); }

Json json_message_cost(const MessageCost& cost) {
  return {{"size", exact_size(cost.bytes)},           {"send", exact_time(cost.send)},
          {"delay", exact_time(cost.delay)},          {"receive", exact_time(cost.receive)},
          {"crossings", json_factor(cost.crossings)}, {"load", json_factor(cost.load)}};
}

Json json_link(const LinkClass& link) {
  return {{"reach", kReachNames.begin()[static_cast<std::size_t>(link.reach)]},
          {"messages", json_array(link.by_size, json_message_cost)}};
}

Json json_latency(const Uplink& uplink) {
  return unless(uplink.latency == Seconds{}, exact_time(uplink.latency));
}

Json json_bandwidth(double bytes_per_second) {
  return bytes_per_second == 0 ? Json() : Json(exact_bandwidth(bytes_per_second));
}

Json json_group(const Group& group) {
  return {{"name", unless(group.name.empty(), group.name)},
          {"parent", group.parent ? Json(*group.parent) : Json()},
          {"latency", json_latency(group.uplink)},
          {"bandwidth", json_bandwidth(group.uplink.bytes_per_second)},
          {"backplane", json_bandwidth(group.backplane)}};
}

Json json_host(const Host& host) {
  return {{"name", host.name},
          {"group", host.group},
          {"latency", json_latency(host.port)},
          {"bandwidth", json_bandwidth(host.port.bytes_per_second)},
          {"slowdown", host.slowdown},
          {"latencies", unless(host.latencies.empty(), json_array(host.latencies, exact_time))}};
}

}  // namespace

Profile read_profile(const JsonValue& value) {
  value.expect_format("profile", kProfileVersion);
  value.expect_keys({"format", "version", "ranks", "combine", "links", "rendezvous", "duplex", "lanes",
                     "memory_bandwidth", "groups", "hosts"});
  Profile profile;
  if (const auto ranks = value.find("ranks")) profile.measured_ranks = ranks->integer(1, kMaxRanks);
  if (const auto combine = value.find("combine")) profile.combine = read_curve(*combine, read_combine_cost);
  profile.links = read_links(value.items_of("links"));
  if (const auto size = value.find("rendezvous")) profile.protocol.rendezvous = size->size();
  if (const auto duplex = value.find("duplex")) profile.protocol.duplex = duplex->number(1, kLargestFactor);
  if (const auto lanes = value.find("lanes")) profile.protocol.lanes = lanes->number(1, kLargestFactor);
  if (const auto memory = value.find("memory_bandwidth")) profile.memory_bandwidth = memory->bandwidth();
  profile.groups = read_groups(value.items_of("groups"));
  profile.hosts = read_hosts(value.at("hosts"), profile.groups.size());
  return profile;
}

Json json_profile(const Profile& profile) {
  const bool has_no_protocol = profile.hosts.size() == 1 && profile.protocol == Protocol{};
  return {{"format", "treefold-profile"},
          {"version", kProfileVersion},
          {"ranks", unless(profile.measured_ranks == 0, profile.measured_ranks)},
          {"combine", unless(profile.combine.empty(), json_array(profile.combine, json_combine_cost))},
          {"links", json_array(profile.links, json_link)},
          {"rendezvous", unless(has_no_protocol, exact_size(profile.protocol.rendezvous))},
          {"duplex", unless(has_no_protocol, profile.protocol.duplex)},
          {"lanes", json_factor(profile.protocol.lanes)},
          {"memory_bandwidth", json_bandwidth(profile.memory_bandwidth)},
          {"groups", json_array(profile.groups, json_group)},
          {"hosts", json_array(profile.hosts, json_host)}};
}

Profile parse_profile(std::string_view text, std::string_view source) {
  return read_profile(JsonDocument(text, source).root());
}

std::string to_text(const Profile& profile) { return laid_out(json_profile(profile)) + '\n'; }

}  // namespace treefold::planner
