#include "runtime/measure/locate.hpp"

#include <map>

#include "runtime/measure/crowding.hpp"
#include "runtime/platform/isolated.hpp"
#include "runtime/platform/launcher.hpp"

namespace treefold::runtime {
namespace {

// What each rank tells rank 0.
struct Whereabouts {
  std::array<char, 256> host{};  // DNS allows 253 characters
  std::array<char, 128> switches{};
  Binding binding;
  int unused = 0;  // so that no byte is sent uninitialised
  CpuClaim claim;
};

// What rank 0 tells everyone about each rank. The names follow, each once.
struct PackedPlacement {
  std::int32_t host_at = 0;
  std::int32_t switches_at = 0;
  std::int16_t package = -1;
  std::int16_t numa = -1;
  std::int16_t cache = -1;
  std::int16_t crowded = 0;
};

Whereabouts own_whereabouts(std::string_view host, Binding binding) {
  Whereabouts mine{.binding = binding, .claim = own_cpu_claim()};
  std::array<char, MPI_MAX_PROCESSOR_NAME> name{};
  int length = 0;
  if (host.empty()) PMPI_Get_processor_name(name.data(), &length);
  (host.empty() ? std::string_view(name.data(), length) : host).copy(mine.host.data(), mine.host.size() - 1);
  switch_path_in(value_of_variable("SLURM_TOPOLOGY_ADDR"), value_of_variable("SLURMD_NODENAME"))
      .copy(mine.switches.data(), mine.switches.size() - 1);
  return mine;
}

std::string pack_placements(const std::vector<Whereabouts>& ranks) {
  std::vector<CpuClaim> claims;
  claims.reserve(ranks.size());
  for (const Whereabouts& rank : ranks) claims.push_back(rank.claim);
  const std::vector<int> sharing = ranks_per_core(claims);

  std::string packed(ranks.size() * sizeof(PackedPlacement), '\0');
  std::map<std::string_view, std::int32_t> offsets;
  const auto offset_of = [&](std::string_view name) {
    const auto [entry, is_new] = offsets.emplace(name, packed.size());
    if (is_new) packed.append(name).push_back('\0');
    return entry->second;
  };
  for (std::size_t rank = 0; rank < ranks.size(); ++rank) {
    const auto [package, numa, cache] = ranks[rank].binding;
    const PackedPlacement placement{
        offset_of(ranks[rank].host.data()), offset_of(ranks[rank].switches.data()),
        static_cast<std::int16_t>(package), static_cast<std::int16_t>(numa),
        static_cast<std::int16_t>(cache),   static_cast<std::int16_t>(sharing[rank] > 1)};
    std::memcpy(&packed[rank * sizeof placement], &placement, sizeof placement);
  }
  return packed;
}

Site unpack_placements(const std::string& packed, Rank ranks, Rank own) {
  const auto placements =
      values_in<PackedPlacement>(std::string_view(packed).substr(0, ranks * sizeof(PackedPlacement)));
  Site site{.crowded = placements[own].crowded != 0};
  for (const PackedPlacement& one : placements)
    site.placements.push_back(
        {&packed[one.host_at], one.package, one.numa, one.cache, &packed[one.switches_at]});
  return site;
}

}  // namespace

std::string_view switch_path_in(std::string_view address, std::string_view node) {
  if (!node.empty() && address == node) return {};
  const bool names_node = !node.empty() && address.ends_with("." + std::string(node));
  const std::size_t end = names_node ? address.size() - node.size() - 1 : address.rfind('.');
  return end < sizeof(Whereabouts::switches) ? address.substr(0, end) : std::string_view();
}

// A gather and a broadcast of what is left after merging move far fewer bytes than an allgather would.
Async<Site> locate(Service service, std::string host, Binding binding) {
  std::string bytes;
  run_isolated([&] { bytes = bytes_of(own_whereabouts(host, binding)); });
  bytes = co_await service.gather(std::move(bytes));
  run_isolated([&] { bytes = pack_placements(values_in<Whereabouts>(bytes)); });
  bytes = co_await service.broadcast(std::move(bytes));
  co_return unpack_placements(bytes, service.size(), service.rank());
}

}  // namespace treefold::runtime
