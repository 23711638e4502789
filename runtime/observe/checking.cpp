#include "runtime/observe/checking.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <map>

#include "runtime/operators/registry.hpp"
#include "runtime/platform/message.hpp"

namespace treefold::runtime {
namespace {

struct Aspect {
  std::string_view name;
  int error;
};
constexpr std::array kAspects{Aspect{"collective", MPI_ERR_ARG}, Aspect{"count", MPI_ERR_COUNT},
                              Aspect{"type", MPI_ERR_TYPE}, Aspect{"operator", MPI_ERR_OP},
                              Aspect{"root", MPI_ERR_ROOT}};
static_assert(kAspects.size() == Signature().size());

std::string counts_in_words(const Call& call, const Operator& op, Rank ranks) {
  if (!is_reduction(call.collective)) return fmt::format("{} bytes", call.count * op.elements_per_item());
  if (!has_blocks(call.collective)) return std::to_string(call.count);
  std::string blocks;
  for (Rank rank = 0; rank < ranks; ++rank)
    blocks += fmt::format("{}{}", rank == 0 ? "" : ",", call.block(rank));
  constexpr std::size_t kShown = 32;
  if (blocks.size() <= kShown) return blocks;
  return fmt::format("{}... (digest {:08x})", blocks.substr(0, kShown),
                     std::hash<std::string>{}(blocks) >> 32);
}

// Ranks may describe the same elements with different derived types, so only their size counts.
std::string type_in_words(MPI_Datatype type, Bytes element) {
  int unused = 0;
  if (!is_named(type)) return fmt::format("a derived type of {} bytes", element);
  std::array<char, MPI_MAX_OBJECT_NAME> name{};
  PMPI_Type_get_name(type, name.data(), &unused);
  return name.data();
}

std::string operator_in_words(const Operator& op) {
  if (op.predefined()) return std::string(predefined_name(op.handle()));
  return op.commutative() ? "a commutative user operator" : "a non-commutative user operator";
}

}  // namespace

Signature signature_of(const Call& call, const Operator& op, Rank ranks) {
  const bool reduces = is_reduction(call.collective);
  const std::array<std::string, kAspects.size()> texts{
      std::string(name_of(call.collective)), counts_in_words(call, op, ranks),
      op.opaque() ? "an object"
      : reduces   ? type_in_words(call.type, op.element())
                  : "any",
      reduces ? operator_in_words(op) : "none", std::to_string(call.root)};
  Signature signature{};
  for (std::size_t i = 0; i < texts.size(); ++i) texts[i].copy(signature[i].data(), signature[i].size() - 1);
  return signature;
}

namespace {

// "4 on rank 0, rank 1; 5 on rank 2"
std::string who_passed_what(std::span<const Signature> all, std::size_t aspect, const ProcessGroup& group) {
  constexpr std::size_t kMostNamed = 8;
  std::map<std::string_view, std::vector<Rank>> ranks_by_value;
  for (Rank rank = 0; rank < std::ssize(all); ++rank)
    ranks_by_value[all[rank][aspect].data()].push_back(rank);
  std::vector<std::string> groups;
  for (const auto& [value, ranks] : ranks_by_value) {
    if (groups.size() == kMostNamed) return fmt::format("{}; and more", fmt::join(groups, "; "));
    std::vector<std::string> names;
    while (names.size() < std::min(ranks.size(), kMostNamed))
      names.push_back(group.name_of(ranks[names.size()]));
    if (ranks.size() > kMostNamed) names.push_back(fmt::format("and {} more", ranks.size() - kMostNamed));
    groups.push_back(fmt::format("{} on {}", value, fmt::join(names, ", ")));
  }
  return fmt::format("{}", fmt::join(groups, "; "));
}

int name_differences(std::span<const Signature> all, const ProcessGroup& group) {
  int error = MPI_SUCCESS;
  for (std::size_t aspect = 0; aspect < kAspects.size(); ++aspect) {
    if (std::ranges::all_of(all, [&](const Signature& other) { return other[aspect] == all[0][aspect]; }))
      continue;
    if (error == MPI_SUCCESS) error = kAspects[aspect].error;
    say(fmt::format("check: ranks disagree on the {} of {}: {}", kAspects[aspect].name, all[0][0].data(),
                    who_passed_what(all, aspect, group)));
  }
  return error;
}

}  // namespace

Async<int> compare_across_ranks(Signature mine, const Service& service, const ProcessGroup& group) {
  if (co_await service.are_alike(digest_of(mine))) co_return MPI_SUCCESS;
  // The handler may end the job, so no rank hears of the error before rank 0 has spoken.
  std::string bytes = co_await service.gather(bytes_of(mine));
  if (service.rank() == 0) bytes = bytes_of(name_differences(values_in<Signature>(bytes), group));
  bytes = co_await service.broadcast(std::move(bytes));
  co_return values_in<int>(bytes).front();
}

}  // namespace treefold::runtime
