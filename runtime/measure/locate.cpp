#include "runtime/measure/locate.hpp"

#include <array>
#include <cstdint>
#include <cstring>
#include <map>
#include <string_view>

#include "runtime/base/mpi.hpp"

namespace treefold::runtime {
namespace {

// What rank 0 tells everyone about each rank. The names of the hosts follow, each once.
struct Seat {
  std::int32_t name_offset = 0;
  std::int16_t package = -1;
  std::int16_t numa = -1;
  std::int16_t cache = -1;
  std::int16_t ranks_per_core = 1;
};

std::string seating_chart(const std::vector<Whereabouts>& ranks) {
  std::vector<CpuClaim> claims;
  claims.reserve(ranks.size());
  for (const Whereabouts& rank : ranks) claims.push_back(rank.claim);
  const std::vector<int> sharing = ranks_per_core(claims);

  std::string chart(ranks.size() * sizeof(Seat), '\0');
  std::map<std::string_view, std::int32_t> offsets;
  for (std::size_t rank = 0; rank < ranks.size(); ++rank) {
    const auto [entry, is_new] = offsets.emplace(ranks[rank].host.data(), chart.size());
    if (is_new) chart.append(entry->first).push_back('\0');
    const auto [package, numa, cache] = ranks[rank].binding;
    const Seat seat{entry->second, static_cast<std::int16_t>(package), static_cast<std::int16_t>(numa),
                    static_cast<std::int16_t>(cache),
                    static_cast<std::int16_t>(std::min(sharing[rank], int{INT16_MAX}))};
    std::memcpy(&chart[rank * sizeof(Seat)], &seat, sizeof seat);
  }
  return chart;
}

Site read_chart(const std::string& chart, int ranks, int own_rank) {
  Site site;
  site.placements.reserve(ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    Seat seat;
    std::memcpy(&seat, &chart[rank * sizeof(Seat)], sizeof seat);
    site.placements.push_back({&chart[seat.name_offset], seat.package, seat.numa, seat.cache});
    if (rank == own_rank) site.crowded = seat.ranks_per_core > 1;
    site.ranks_per_core = std::max<int>(site.ranks_per_core, seat.ranks_per_core);
  }
  return site;
}

}  // namespace

Whereabouts own_whereabouts(std::string host, Binding binding) {
  if (host.empty()) {
    int length = 0;
    host.resize(MPI_MAX_PROCESSOR_NAME);
    PMPI_Get_processor_name(host.data(), &length);
    host.resize(length);
  }
  Whereabouts mine{.binding = binding, .claim = own_cpu_claim()};
  host.copy(mine.host.data(), mine.host.size() - 1);
  return mine;
}

Site site_of(const std::vector<Whereabouts>& ranks, int own_rank) {
  return read_chart(seating_chart(ranks), static_cast<int>(ranks.size()), own_rank);
}

// A gather and a broadcast of what is left after merging move far fewer bytes than an allgather would.
Site locate(MPI_Comm comm, const Whereabouts& mine) {
  std::vector<Whereabouts> all(rank_in(comm) == 0 ? size_of(comm) : 0);
  check(PMPI_Gather(&mine, sizeof mine, MPI_BYTE, all.data(), sizeof mine, MPI_BYTE, 0, comm));
  return read_chart(broadcast_text(seating_chart(all), 0, comm), size_of(comm), rank_in(comm));
}

}  // namespace treefold::runtime
