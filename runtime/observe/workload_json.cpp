#include <algorithm>

#include "planner/formats/json_reader.hpp"
#include "planner/formats/json_writer.hpp"
#include "runtime/base/count_range.hpp"
#include "runtime/observe/workload.hpp"

namespace treefold::runtime {
namespace {

using planner::exact_size;
using planner::exact_time;
using planner::Json;
using planner::JsonValue;
using planner::Rank;
using planner::Seconds;

constexpr int kWorkloadVersion = 2;
constexpr std::int64_t kMostCalls = std::int64_t{1} << 53;

CombineMeter read_combines(const JsonValue& value) {
  value.expect_keys({"calls", "elements", "size", "time"});
  return {value.at("calls").integer(1, kMostCalls), value.at("elements").integer(1, kMostCalls),
          value.at("size").size(), value.at("time").time()};
}

void read_reduction(const JsonValue& value, Workload& workload) {
  value.expect_keys(
      {"collective", "ranks", "stride", "operator", "type", "size", "calls", "time", "late", "combines"});
  CallSums sums{.calls = value.at("calls").integer(0, kMostCalls),
                .largest = value.at("size").size(),
                .time = value.at("time").time()};
  if (const auto late = value.find("late")) sums.late = late->time();
  if (const auto combines = value.find("combines")) sums.combines = read_combines(*combines);
  CallKind kind{.collective = value.at("collective").collective(),
                .ranks = static_cast<Rank>(value.at("ranks").integer(1, std::numeric_limits<Rank>::max())),
                .op = value.at("operator").string(),
                .type = value.at("type").string(),
                .size_class = CountRange::around(sums.largest).least};
  if (const auto stride = value.find("stride"))
    kind.stride = static_cast<Rank>(stride->integer(0, std::numeric_limits<Rank>::max()));
  workload[kind] += sums;
}

Json json_combines(const CombineMeter& meter) {
  if (meter.calls == 0) return {};
  return {{"calls", meter.calls},
          {"elements", meter.elements},
          {"size", exact_size(meter.bytes)},
          {"time", exact_time(meter.time)}};
}

Json json_reduction(const Workload::value_type* entry) {
  const auto& [kind, sums] = *entry;
  return {{"collective", name_of(kind.collective)},
          {"ranks", kind.ranks},
          {"stride", planner::unless(kind.stride == 1, kind.stride)},
          {"operator", kind.op},
          {"type", kind.type},
          {"size", exact_size(sums.largest)},
          {"calls", sums.calls},
          {"time", exact_time(sums.time)},
          {"late", exact_time(std::max(sums.late, Seconds::zero()))},
          {"combines", json_combines(sums.combines)}};
}

}  // namespace

Workload parse_workload(std::string_view text, std::string_view source) {
  const planner::JsonDocument document(text, source);
  const JsonValue root = document.root();
  root.expect_format("workload", kWorkloadVersion);
  root.expect_keys({"format", "version", "reductions"});
  Workload workload;
  for (const JsonValue& reduction : root.at("reductions").items()) read_reduction(reduction, workload);
  return workload;
}

std::string to_text(const Workload& workload) {
  std::vector<const Workload::value_type*> costliest_first;
  int version = 1;  // the oldest that can hold it
  for (const auto& entry : workload) {
    costliest_first.push_back(&entry);
    version = std::max(version, row_of(entry.first.collective).format_version);
  }
  std::ranges::stable_sort(costliest_first, std::greater(),
                           [](const auto* entry) { return entry->second.time; });
  return planner::laid_out({{"format", "treefold-workload"},
                            {"version", version},
                            {"reductions", planner::json_array(costliest_first, json_reduction)}}) +
         '\n';
}

}  // namespace treefold::runtime
