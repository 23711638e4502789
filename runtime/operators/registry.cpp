#include "runtime/operators/registry.hpp"

#include <dlfcn.h>
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <list>
#include <map>

#include "runtime/base/threads.hpp"

namespace treefold::runtime {
namespace {

struct Declaration {
  Declaration(MPI_Op of, MPI_Comm comm, OperatorCosts declared)
      : op(of), group(comm), costs(std::move(declared)) {}
  MPI_Op op;
  ProcessGroup group;
  OperatorCosts costs;
};

struct OperatorRegistry {
  std::mutex mutex;
  std::list<Declaration> declarations;  // newest first
  std::map<MPI_Op, const void*> functions;
  std::map<MPI_Op, const DirectOperator*> direct;
  std::atomic<std::uint64_t> version{0};
  std::atomic<std::uint64_t> serials{0};
};

}  // namespace

OperatorCosts make_costs(std::vector<planner::OperatorCost> by_rank) {
  return {++immortal<OperatorRegistry>().serials, std::move(by_rank)};
}

bool declare_cost(MPI_Op op, planner::OperatorCost cost, MPI_Comm comm) {
  std::vector<planner::OperatorCost> by_rank = gather_all(cost, comm);
  const auto sound = [](Seconds time) { return std::isfinite(time.count()) && time.count() >= 0; };
  if (!std::all_of(by_rank.begin(), by_rank.end(),
                   [&](auto c) { return sound(c.per_call) && sound(c.per_byte); })) {
    return false;
  }
  auto& registry = immortal<OperatorRegistry>();
  const std::scoped_lock lock(registry.mutex);
  const Declaration& newest = registry.declarations.emplace_front(op, comm, make_costs(std::move(by_rank)));
  registry.declarations.remove_if([&](const Declaration& old) {
    return &old != &newest && old.op == op && !newest.group.ranks_of(old.group).empty();
  });
  ++registry.version;
  return true;
}

std::shared_ptr<const OperatorCosts> declared_costs(MPI_Op op, const ProcessGroup& members) {
  auto& registry = immortal<OperatorRegistry>();
  const std::scoped_lock lock(registry.mutex);
  for (const Declaration& declaration : registry.declarations) {
    if (declaration.op != op) continue;
    OperatorCosts costs{declaration.costs.serial, {}};
    for (const Rank rank : declaration.group.ranks_of(members)) {
      costs.by_rank.push_back(declaration.costs.by_rank[rank]);
    }
    if (!costs.by_rank.empty()) return std::make_shared<const OperatorCosts>(std::move(costs));
  }
  return {};
}

std::uint64_t declarations_version() { return immortal<OperatorRegistry>().version.load(); }

void register_direct(MPI_Op op, const DirectOperator& direct) {
  auto& registry = immortal<OperatorRegistry>();
  const std::scoped_lock lock(registry.mutex);
  registry.direct[op] = &direct;
}

const DirectOperator* direct_form_of(MPI_Op op) {
  auto& registry = immortal<OperatorRegistry>();
  const std::scoped_lock lock(registry.mutex);
  const auto found = registry.direct.find(op);
  return found == registry.direct.end() ? nullptr : found->second;
}

void remember_function(MPI_Op op, const void* function) {
  forget_operator(op);
  auto& registry = immortal<OperatorRegistry>();
  const std::scoped_lock lock(registry.mutex);
  registry.functions[op] = function;
}

std::string operator_id(MPI_Op op) {
  auto& registry = immortal<OperatorRegistry>();
  const std::scoped_lock lock(registry.mutex);
  const auto found = registry.functions.find(op);
  Dl_info module{};
  if (found == registry.functions.end() || dladdr(found->second, &module) == 0) return {};
  const std::string_view path = module.dli_fname;
  return fmt::format("{}+{:#x}", path.substr(path.rfind('/') + 1),
                     static_cast<const char*>(found->second) - static_cast<const char*>(module.dli_fbase));
}

std::string_view predefined_name(MPI_Op op) {
  const std::array<std::pair<MPI_Op, std::string_view>, 12> names{{{MPI_SUM, "MPI_SUM"},
                                                                   {MPI_PROD, "MPI_PROD"},
                                                                   {MPI_MAX, "MPI_MAX"},
                                                                   {MPI_MIN, "MPI_MIN"},
                                                                   {MPI_MAXLOC, "MPI_MAXLOC"},
                                                                   {MPI_MINLOC, "MPI_MINLOC"},
                                                                   {MPI_BAND, "MPI_BAND"},
                                                                   {MPI_BOR, "MPI_BOR"},
                                                                   {MPI_BXOR, "MPI_BXOR"},
                                                                   {MPI_LAND, "MPI_LAND"},
                                                                   {MPI_LOR, "MPI_LOR"},
                                                                   {MPI_LXOR, "MPI_LXOR"}}};
  for (const auto& [handle, name] : names) {
    if (handle == op) return name;
  }
  return {};
}

void forget_operator(MPI_Op op) {
  auto& registry = immortal<OperatorRegistry>();
  const std::scoped_lock lock(registry.mutex);
  registry.functions.erase(op);
  registry.direct.erase(op);
  if (registry.declarations.remove_if([&](const Declaration& old) { return old.op == op; }) > 0)
    ++registry.version;
}

}  // namespace treefold::runtime
