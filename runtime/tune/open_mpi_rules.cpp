#include <fmt/format.h>

#include <map>

#include "runtime/tune/open_mpi.hpp"

namespace treefold::runtime {
namespace {

// A row holds from its size up, and a block of rows from its communicator size up.
using Rows = std::map<Bytes, OpenMpiAlgorithm>;
using Blocks = std::map<Rank, Rows>;

std::string text_of(const Rows& rows, Rank ranks) {
  std::string text;
  std::string last;
  int count = 0;
  for (const auto& [bytes, algorithm] : rows) {
    std::string choice = fmt::format("{} {} {}", algorithm.number, algorithm.fan, algorithm.segment);
    if (choice == last) continue;
    text += fmt::format("{} {} # {}\n", bytes, choice, algorithm.name);
    last = std::move(choice);
    ++count;
  }
  return fmt::format("{} # ranks and more\n{} # rows: from bytes, algorithm, fan, segment\n{}", ranks, count,
                     text);
}

}  // namespace

std::vector<OpenMpiAlgorithm> open_mpi_algorithms(Collective collective, bool assume_commutative) {
  constexpr int kShort = 32 << 10;
  constexpr int kLong = 256 << 10;
  std::vector<OpenMpiAlgorithm> all;
  if (collective == Collective::Allreduce) {
    all = {{},
           {1, "linear"},
           {2, "reduce + broadcast"},
           {3, "recursive doubling"},
           {4, "ring", 0, 0, false},
           {5, "segmented ring", 0, kLong, false},
           {6, "Rabenseifner", 0, 0, false}};
  } else if (collective == Collective::Reduce) {
    all = {{},
           {1, "linear"},
           {2, "chain", 4, kShort, false},
           {3, "pipeline", 0, kShort, false},
           {4, "binary", 0, kShort, false},
           {5, "binomial", 0, 0, false},
           {6, "in-order binary"},
           {6, "in-order binary", 0, kShort},
           {7, "Rabenseifner", 0, 0, false}};
  }
  std::erase_if(all, [&](const OpenMpiAlgorithm& a) { return !a.keeps_order && !assume_commutative; });
  return all;
}

std::string open_mpi_rule_file(std::span<const OpenMpiRule> rules) {
  const Rows defaults{{0, {}}};
  std::map<Collective, Blocks> collectives;
  for (const auto& [collective, ranks, sizes, algorithm] : rules) {
    Blocks& blocks = collectives[collective];
    for (const Rank from : {1, ranks, ranks + 1}) blocks.emplace(from, defaults);
    blocks[ranks][sizes.least] = algorithm;
    blocks[ranks].emplace(sizes.most + 1, OpenMpiAlgorithm{});
  }
  std::string text = fmt::format("{} # collectives\n", collectives.size());
  for (const auto& [collective, blocks] : collectives) {
    const int id = collective == Collective::Allreduce ? 2 : 11;
    text += fmt::format("{} # {}\n{} # communicator sizes\n", id, name_of(collective), blocks.size());
    for (const auto& [ranks, rows] : blocks) text += text_of(rows, ranks);
  }
  return text;
}

}  // namespace treefold::runtime
