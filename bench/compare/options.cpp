#include "bench/compare/options.hpp"

#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "planner/formats/units.hpp"

namespace treefold::bench {
namespace {

using planner::Bytes;
using planner::InputError;
using runtime::platform::kTimesVary;
using Words = std::vector<std::string>;

// The command line as typed.
struct Typed {
  Words collectives{"allreduce", "reduce"};
  Words sizes;
  std::string min_size = "8";
  std::string max_size = kTimesVary ? "64MiB" : "1MiB";
  unsigned step = kTimesVary ? 4 : 8;
  Words timings = kTimesVary ? Words{"per-call", "back-to-back"} : Words{"per-call"};
  Words buffers{"unchanged"};
  std::string root = kTimesVary ? "rotating" : "0";
  std::string op_cost;
  std::string only;
  std::string time = "100ms";
  std::string format = "table";
  bool odd = false;
  bool undeclared = false;
  bool user_op = false;
  bool no_warm_up = false;
  std::size_t learning_calls = 0;
  std::string evicted;
};

std::vector<Subject> all_subjects() {
  std::vector<Subject> all;
  for (const planner::CollectiveRow& row : planner::kCollectives) {
    all.push_back({row.collective});
    if (is_reduction(row.collective)) all.push_back({row.collective, true});
  }
  return all;
}

void declare(CLI::App& app, Typed& typed) {
  const auto list = [&](const char* name, Words& words, const char* help, const Words& choices) {
    app.add_option(name, words, help)->delimiter(',')->check(CLI::IsMember(choices))->capture_default_str();
  };
  Words subjects;
  for (const Subject& subject : all_subjects()) subjects.push_back(subject.name());
  list("--collective", typed.collectives, "What to time; a non-blocking call is waited for at once",
       subjects);
  auto* sizes =
      app.add_option("--sizes", typed.sizes, "Sizes of a rank's input, such as 8,4K,1MiB")->delimiter(',');
  app.add_option("--min-size", typed.min_size, "The first size")->capture_default_str()->excludes(sizes);
  app.add_option("--max-size", typed.max_size, "The last size")->capture_default_str()->excludes(sizes);
  app.add_option("--step", typed.step, "The factor between sizes")
      ->check(CLI::Range(2, 1024))
      ->capture_default_str()
      ->excludes(sizes);
  app.add_flag("--odd", typed.odd, "Add one double to each even count");
  list("--timing", typed.timings, "From a common start to the last finish, or the mean of a run of calls",
       {"per-call", "back-to-back"});
  list("--buffers", typed.buffers, "Whether the input is rewritten before every call",
       {"unchanged", "fresh"});
  app.add_option("--root", typed.root, "The root of a reduce or bcast: a rank, or 'rotating'")
      ->capture_default_str();
  auto* cost =
      app.add_option("--op-cost", typed.op_cost,
                     "Reduce one indivisible token with a user operator that takes this long, such as 5us");
  app.add_flag("--user-op", typed.user_op, "Add the doubles with a user operator, in place of MPI_SUM")
      ->excludes(cost);
  app.add_flag("--undeclared", typed.undeclared, "Do not tell Treefold the operator's cost")->needs(cost);
  app.add_option("--only", typed.only, "Time one side")->check(CLI::IsMember({"treefold", "stock"}));
  if (kTimesVary) app.add_option("--time", typed.time, "Time to spend on each row")->capture_default_str();
  app.add_flag("--no-warm-up", typed.no_warm_up, "Skip the untimed call before each row");
  app.add_option("--learn", typed.learning_calls,
                 "Untimed calls before each row, from which Treefold may learn")
      ->check(CLI::Range(0, 10'000'000));
  if (kTimesVary) {
    app.add_option("--evict", typed.evicted,
                   "Rewrite this much other memory before each call, such as 64MiB; times per call only");
  }
  app.set_version_flag("--version", "treefold-bench " TREEFOLD_VERSION);
  app.add_option("--format", typed.format, "Of standard output")
      ->check(CLI::IsMember({"table", "csv", "json"}))
      ->capture_default_str();
  app.footer(
      "Example:\n  mpirun -np 2 treefold-bench --collective allreduce --max-size 1MiB --buffers fresh");
}

Bytes checked_size(const std::string& text) {
  constexpr Bytes kLargest = Bytes{1} << 30;
  const Bytes size = planner::parse_size(text);
  if (size < sizeof(double) || size > kLargest) {
    throw InputError(fmt::format("size {} is not between 8 B, one double, and 1 GiB", text));
  }
  return size;
}

std::vector<Bytes> sizes_of(const Typed& typed) {
  std::vector<Bytes> sizes;
  for (const std::string& text : typed.sizes) sizes.push_back(checked_size(text));
  if (sizes.empty()) {
    const Bytes first = checked_size(typed.min_size);
    const Bytes last = checked_size(typed.max_size);
    if (first > last) throw InputError("--min-size is larger than --max-size");
    for (Bytes size = first; size < last; size *= typed.step) sizes.push_back(size);
    sizes.push_back(last);
  }
  std::sort(sizes.begin(), sizes.end());
  return sizes;
}

std::optional<planner::Rank> root_of(const std::string& text, planner::Rank ranks) {
  if (text == "rotating") return {};
  for (planner::Rank rank = 0; rank < ranks; ++rank) {
    if (text == std::to_string(rank)) return rank;
  }
  throw InputError(fmt::format("--root {} is neither 'rotating' nor a rank from 0 to {}", text, ranks - 1));
}

Options interpret(const Typed& typed, planner::Rank ranks) {
  Options options{.sizes = sizes_of(typed),
                  .odd = typed.odd,
                  .root = root_of(typed.root, ranks),
                  .declare_cost = !typed.undeclared,
                  .user_op = typed.user_op,
                  .run_treefold = typed.only != "stock",
                  .run_stock = typed.only != "treefold",
                  .warm_up = !typed.no_warm_up,
                  .learning_calls = typed.learning_calls,
                  .budget = planner::parse_time(typed.time)};
  for (const std::string& name : typed.collectives) {
    for (const Subject& subject : all_subjects()) {
      if (name == subject.name()) options.subjects.push_back(subject);
    }
  }
  for (const std::string& name : typed.timings) {
    options.pacings.push_back(name == "per-call" ? runtime::Pacing::PerCall : runtime::Pacing::BackToBack);
  }
  if (!typed.evicted.empty()) {
    options.evicted = checked_size(typed.evicted);
    std::erase(options.pacings, runtime::Pacing::BackToBack);
    if (options.pacings.empty()) throw InputError("--evict needs --timing per-call");
  }
  for (const std::string& name : typed.buffers) options.fresh_inputs.push_back(name == "fresh");
  if (!typed.op_cost.empty()) options.op_cost = planner::parse_time(typed.op_cost);
  if (typed.format != "table") options.format = typed.format == "csv" ? Format::Csv : Format::Json;
  return options;
}

}  // namespace

std::variant<Options, int> parse_options(int argc, char** argv, planner::Rank ranks, bool speak) {
  constexpr int kBadUsage = 2;
  CLI::App app("Times Treefold against the MPI library's own collectives, and checks the results.",
               "treefold-bench");
  Typed typed;
  declare(app, typed);
  try {
    app.parse(argc, argv);
    return interpret(typed, ranks);
  } catch (const CLI::CallForHelp&) {
    if (speak) fmt::print("{}", app.help());
    return 0;
  } catch (const CLI::CallForVersion& version) {
    if (speak) fmt::print("{}\n", version.what());
    return 0;
  } catch (const std::runtime_error& error) {
    if (speak) fmt::print(stderr, "treefold-bench: {}\n", error.what());
    return kBadUsage;
  }
}

}  // namespace treefold::bench
