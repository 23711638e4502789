#include "bench/compare/results.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "planner/formats/units.hpp"

namespace treefold::bench {
namespace {

using Json = nlohmann::ordered_json;
using runtime::Timing;

// Above this, stock MPI spends its time allocating scratch memory, which would flatter the mean.
constexpr planner::Bytes kLargestInMean = (planner::Bytes{16} << 20) + sizeof(double);
constexpr const char* kTableRow = "{:>10} {:>11} {:>7} {:>11} {:>7} {:>9} {:>8} {:>6} {:>12}  {:<20} {}\n";

struct Summary {
  double geometric_mean = 0;
  double least = 0;
  planner::Bytes up_to = 0;
};

std::optional<Summary> summarise(const Series& series) {
  Summary summary{.least = HUGE_VAL};
  double logs = 0;
  int count = 0;
  for (const Row& row : series.rows) {
    const auto speedup = row.speedup();
    if (!speedup || row.bytes > kLargestInMean) continue;
    logs += std::log(*speedup);
    ++count;
    summary.least = std::min(summary.least, *speedup);
    summary.up_to = row.bytes;
  }
  if (count == 0) return {};
  summary.geometric_mean = std::exp(logs / count);
  return summary;
}

const char* timing_name(const Series& series) {
  return series.pacing == runtime::Pacing::PerCall ? "per-call" : "back-to-back";
}

const char* buffers_name(const Series& series) { return series.fresh_input ? "fresh" : "unchanged"; }

template <class T>
Json or_null(const std::optional<T>& value) {
  return value ? Json(*value) : Json();
}

// The keys are also the CSV's columns.
Json record_of(const Series& series, const Row& row) {
  Json record{{"collective", series.subject.name()},
              {"timing", timing_name(series)},
              {"buffers", buffers_name(series)},
              {"bytes", row.bytes}};
  for (const auto& [side, timing] : {std::pair{"stock", row.stock}, std::pair{"treefold", row.treefold}}) {
    record[fmt::format("{}_seconds", side)] = timing ? Json(timing->median.count()) : Json();
    record[fmt::format("{}_spread", side)] = timing ? Json(timing->spread) : Json();
    record[fmt::format("{}_wrong", side)] = timing ? or_null(timing->wrong) : Json();
  }
  record["speedup"] = or_null(row.speedup());
  record["planned"] = row.planned;
  record["forwarded"] = row.forwarded;
  for (const auto& [side, timing] : {std::pair{"stock", row.stock}, std::pair{"treefold", row.treefold}}) {
    record[fmt::format("{}_least_seconds", side)] = timing ? Json(timing->least.count()) : Json();
    record[fmt::format("{}_greatest_seconds", side)] = timing ? Json(timing->greatest.count()) : Json();
  }
  return record;
}

void print_csv_line(const Json& record, bool keys) {
  std::string line;
  for (const auto& [key, value] : record.items()) {
    line += keys ? key : value.is_string() ? value.get<std::string>() : value.is_null() ? "" : value.dump();
    line += ',';
  }
  line.pop_back();
  fmt::print("{}\n", line);
}

void print_table_row(const Row& row) {
  using Side = const std::optional<Timing>&;
  const auto time = [](Side side) { return side ? planner::format_time(side->median) : "-"; };
  const auto spread = [](Side side) { return side ? fmt::format("{:.0f}%", 100 * side->spread) : "-"; };
  const auto wrong = [](Side side) { return side && side->wrong ? std::to_string(*side->wrong) : "-"; };
  const auto range = [](Side side) {
    return side ? planner::format_time(side->least) + " to " + planner::format_time(side->greatest) : "-";
  };
  const auto speedup = row.speedup();
  const long long calls = row.planned + row.forwarded;
  fmt::print(kTableRow, row.bytes, time(row.stock), spread(row.stock), time(row.treefold),
             spread(row.treefold), speedup ? fmt::format("{:.2f}x", *speedup) : "-",
             calls > 0 ? fmt::format("{}%", 100 * row.planned / calls) : "-", wrong(row.treefold),
             wrong(row.stock), range(row.stock), range(row.treefold));
}

}  // namespace

std::optional<double> Row::speedup() const {
  if (!treefold || !stock || treefold->median.count() <= 0 || stock->median.count() <= 0) return {};
  return stock->median / treefold->median;
}

Printer::Printer(const Options& options, Rig rig) : options_(options), rig_(std::move(rig)) {
  if (options_.format == Format::Csv) print_csv_line(record_of({}, {}), true);
  if (options_.format != Format::Table) return;
  fmt::print("# {} {}ranks, {}\n", rig_.ranks, runtime::platform::kIsReal ? "" : "simulated ", rig_.mpi);
  if (options_.op_cost) {
    fmt::print("# one indivisible token; a user operator of {}, {}\n",
               planner::format_time(*options_.op_cost), options_.declare_cost ? "declared" : "undeclared");
  } else {
    fmt::print("# sum of doubles{}\n", options_.user_op ? ", by a user operator" : "");
  }
  if (options_.evicted > 0)
    fmt::print("# {} of other memory is rewritten before each call\n",
               planner::format_size(options_.evicted));
  fmt::print("# times are medians of the slowest rank; spread is the interquartile range\n");
}

void Printer::begin_series(const Series& series) const {
  if (options_.format != Format::Table) return;
  std::string root;
  if (has_root(series.subject.collective)) {
    root = (ends_at_root(series.subject.collective) ? " to " : " from ") +
           (options_.root ? fmt::format("root {}", *options_.root) : "a rotating root");
  }
  fmt::print("\n# {}{}, {}, {} buffers\n#", series.subject.name(), root, timing_name(series),
             buffers_name(series));
  fmt::print("{}", fmt::format(kTableRow, "bytes", "stock", "spread", "treefold", "spread", "speed-up",
                               "planned", "wrong", "stock wrong", "stock range", "treefold range")
                       .substr(1));
}

void Printer::add_row(const Series& series, const Row& row) const {
  if (options_.format == Format::Table) print_table_row(row);
  if (options_.format == Format::Csv) print_csv_line(record_of(series, row), false);
  std::fflush(stdout);
}

void Printer::end_series(const Series& series) const {
  const auto summary = summarise(series);
  if (options_.format != Format::Table || !summary) return;
  fmt::print("# geometric mean {:.2f}x, least {:.2f}x, up to {}\n", summary->geometric_mean, summary->least,
             planner::format_size(summary->up_to));
}

void Printer::finish(const std::vector<Series>& all) const {
  if (options_.format != Format::Json) return;
  Json rows = Json::array();
  Json means = Json::array();
  for (const Series& series : all) {
    for (const Row& row : series.rows) rows.push_back(record_of(series, row));
    if (const auto summary = summarise(series)) {
      means.push_back({{"collective", series.subject.name()},
                       {"timing", timing_name(series)},
                       {"buffers", buffers_name(series)},
                       {"up_to_bytes", summary->up_to},
                       {"geometric_mean", summary->geometric_mean},
                       {"least", summary->least}});
    }
  }
  const Json document{{"format", "treefold-bench"},
                      {"version", 1},
                      {"mpi", rig_.mpi},
                      {"ranks", rig_.ranks},
                      {"simulated", !runtime::platform::kIsReal},
                      {"crowded", rig_.crowded},
                      {"root", options_.root ? Json(*options_.root) : Json("rotating")},
                      {"op_cost_seconds", options_.op_cost ? Json(options_.op_cost->count()) : Json()},
                      {"user_op", options_.user_op},
                      {"evicted_bytes", options_.evicted},
                      {"rows", rows},
                      {"speedups", means}};
  fmt::print("{}\n", document.dump(1, ' ', false, Json::error_handler_t::replace));
}

}  // namespace treefold::bench
