// Reducing maps on a simulated cluster: a Reducer's plan against a binomial tree, as predicted and as run.
// Writing, reading and merging a map are timed on the real CPU, and the simulated hosts are charged that.
#include <cstdio>

#include "bench/api/word_maps.hpp"
#include "planner/formats/describe.hpp"
#include "runtime/comm/admission.hpp"
#include "runtime/cxx/reducer_plans.hpp"
#include "runtime/cxx/sample_costs.hpp"
#include "runtime/measure/starter.hpp"
#include "treefold/treefold.hpp"

namespace {

namespace detail = treefold::detail;
namespace runtime = treefold::runtime;
using runtime::Seconds;

runtime::SampleCosts charges;

struct ChargedMap {
  WordMap words;
};

}  // namespace

template <>
struct treefold::Codec<ChargedMap> {
  static void write(Writer& out, const ChargedMap& map) {
    runtime::work_for(charges.write);
    out.write(map.words);
  }
  static ChargedMap read(Reader& in) { return {in.read<WordMap>()}; }
};

namespace {

runtime::SampleCosts real_costs(const WordMap& sample) {
  const auto real_time = [] { return Seconds(std::chrono::steady_clock::now().time_since_epoch()); };
  auto op = &add_words;
  detail::TypedMerger<WordMap, decltype(op)> merger(detail::unowned(op), nullptr);
  return runtime::time_sample(detail::TypedObject<WordMap>(sample), merger, real_time);
}

struct Outcome {
  std::string plan;
  Seconds predicted;
  Seconds simulated;
};

Outcome reduce_with(const std::string& algorithm, const ChargedMap& mine, const runtime::Team& team) {
  auto op = treefold::commutative([](ChargedMap& left, const ChargedMap& right) {
    runtime::work_for(charges.merge);
    add_words(left.words, right.words);
  });
  runtime::session_of(MPI_COMM_WORLD).constrain({.algorithm = algorithm});
  detail::TypedMerger<ChargedMap, decltype(op)> merger(detail::unowned(op), nullptr);
  const auto plans = detail::measure_plans(detail::TypedObject<ChargedMap>(mine), merger, MPI_COMM_WORLD);

  const Seconds start = runtime::Starter(team).start();
  const auto result = detail::run_object<ChargedMap>(mine, op, {MPI_COMM_WORLD, 0}, plans.get());
  const Seconds time(team.maximum((runtime::clock_now() - start).count()));
  if (result) {
    WordMap expected = mine.words;
    for (auto& [word, count] : expected) count *= team.size() * (team.size() + 1) / 2;
    if (result->words != expected) MPI_Abort(MPI_COMM_WORLD, 1);
  }
  const treefold::planner::PlanRule& rule = plans->set().rules.front();
  return {describe(*rule.plan), rule.predicted.value_or(Seconds()), time};
}

}  // namespace

__attribute__((visibility("default"))) int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  const runtime::Team team(MPI_COMM_WORLD, false);
  if (team.rank() == 0) std::puts("# words  t_c, us  Treefold, us  binomial, us  speed-up  predicted  plan");
  for (const int words : {10, 100, 1000, 10000}) {
    // Every rank has the same words, so that each merge costs what the measured one did.
    ChargedMap mine{word_map_of(0, words)};
    for (auto& [word, count] : mine.words) count *= team.rank() + 1;
    if (team.rank() == 0) charges = real_costs(mine.words);
    MPI_Bcast(&charges, sizeof charges, MPI_BYTE, 0, MPI_COMM_WORLD);
    const Outcome planned = reduce_with("", mine, team);
    const Outcome binomial = reduce_with("binomial", mine, team);
    if (team.rank() != 0) continue;
    std::printf("%7d %8.1f %13.1f %13.1f %9.2f %10.2f  %s\n", words, charges.merge.count() * 1e6,
                planned.simulated.count() * 1e6, binomial.simulated.count() * 1e6,
                binomial.simulated / planned.simulated, binomial.predicted / planned.predicted,
                planned.plan.c_str());
  }
  MPI_Finalize();
}
