#pragma once

#include <span>

#include "planner/advice/comparison.hpp"
#include "planner/advice/demand.hpp"
#include "planner/advice/site_summary.hpp"
#include "planner/pictures/report.hpp"
#include "planner/plan/plan_set.hpp"
#include "planner/token/model/schedule_file.hpp"

// A report for each kind of file. `name` is what the user calls it.
namespace treefold::pictures {

// What to work a profile's costs out for.
struct Question {
  std::optional<Rank> ranks;   // by default, as many as measured it
  std::optional<Seconds> t_c;  // of an operator on indivisible tokens, in place of a sum of doubles
  advice::Demands workload;
};

Report profile_report(const planner::Profile& profile, TreeDetail detail, std::string_view name,
                      const Question& question = {});

// The sections that lead it: t_c / t_m, and what follows from that.
std::vector<Section> ratio_sections(const planner::Profile& profile, const Question& question);

Report comparison_report(const advice::Comparison& comparison, double tolerance, TreeDetail detail,
                         std::string_view title);

Report workload_report(const advice::Demands& workload, TreeDetail detail, std::string_view name);

// Lists every rule, and explains those in `explained`: at length, if there are many, only with all detail.
Report plans_report(const planner::PlanSet& plans, std::span<const std::size_t> explained,
                    std::string_view name, TreeDetail detail = TreeDetail::Screenful);

Report schedule_report(const token::ScheduleFile& file, std::string_view name);

Report site_report(const advice::SiteSummary& summary, TreeDetail detail, bool by_collective);

// A run of treefold-bench.
struct Benchmark {
  struct Row {
    Bytes bytes = 0;
    std::optional<Seconds> stock;
    std::optional<Seconds> treefold;
    std::string wrong;  // the sides that gave wrong results
  };
  struct Series {
    std::string name;
    std::vector<Row> rows;
  };
  std::string rig;
  std::vector<Series> series;
};

Report benchmark_report(const Benchmark& benchmark, std::string_view name);

// What a small and a large message cost between hosts. For a single host, its costs by size.
std::vector<Block> heat_maps(const planner::Profile& profile);

}  // namespace treefold::pictures
