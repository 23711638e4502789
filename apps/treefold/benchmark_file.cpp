#include "apps/treefold/benchmark_file.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "planner/formats/json_reader.hpp"

namespace treefold::command {
namespace {

using planner::JsonValue;

constexpr int kBenchmarkVersion = 1;

// The benchmark writes null for what it did not measure, and only `plain`, the same row, can tell that.
pictures::Benchmark::Row read_benchmark_row(const JsonValue& value, const nlohmann::json& plain) {
  const auto measured = [&](const std::string& key) {
    return plain.contains(key) && !plain[key].is_null() ? value.find(key) : std::nullopt;
  };
  pictures::Benchmark::Row row{value.at("bytes").size()};
  if (const auto time = measured("stock_seconds")) row.stock = time->time();
  if (const auto time = measured("treefold_seconds")) row.treefold = time->time();
  for (const std::string side : {"treefold", "stock"}) {
    const auto wrong = measured(side + "_wrong");
    if (wrong && wrong->integer(0, INT64_MAX) > 0) row.wrong += (row.wrong.empty() ? "" : ", ") + side;
  }
  return row;
}

}  // namespace

pictures::Benchmark parse_benchmark(std::string_view text, std::string_view source) {
  const planner::JsonDocument document(text, source);
  const JsonValue root = document.root();
  root.expect_format("bench", kBenchmarkVersion);
  const auto is_set = [&](std::string_view key) {
    const std::optional<JsonValue> value = root.find(key);
    return value && value->boolean();
  };
  pictures::Benchmark benchmark{fmt::format("{}{}, {}",
                                            planner::counted(root.at("ranks").integer(1, INT32_MAX),
                                                             is_set("simulated") ? "simulated rank" : "rank"),
                                            is_set("crowded") ? " that share cores" : "",
                                            root.at("mpi").string())};
  const auto plain =
      nlohmann::json::parse(text, nullptr, /*allow_exceptions=*/true, /*ignore_comments=*/true);
  std::size_t index = 0;
  for (const JsonValue& row : root.at("rows").items()) {
    const std::string name = fmt::format("{}, {}, {} buffers", row.at("collective").string(),
                                         row.at("timing").string(), row.at("buffers").string());
    if (benchmark.series.empty() || benchmark.series.back().name != name) benchmark.series.push_back({name});
    benchmark.series.back().rows.push_back(read_benchmark_row(row, plain.at("rows").at(index++)));
  }
  if (benchmark.series.empty()) root.at("rows").fail("there are none");
  return benchmark;
}

}  // namespace treefold::command
