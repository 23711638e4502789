#include "runtime/operators/type_contents.hpp"

#include "runtime/platform/mpi.hpp"

namespace treefold::runtime {
namespace {

using Runs = std::vector<TypeMap::Run>;

constexpr std::size_t kMostRuns = 1 << 14;

struct TypeEnvelope {
  int integers = 0;
  int addresses = 0;
  int types = 0;
  int combiner = MPI_UNDEFINED;
};

// MPI_Type_get_envelope raises an error for a type that was made with large counts.
TypeEnvelope envelope_of(MPI_Datatype type) {
  using Large = int(MPI_Datatype, MPI_Count*, MPI_Count*, MPI_Count*, MPI_Count*, int*);
  static Large* const large = optional_symbol<Large>("PMPI_Type_get_envelope_c");
  TypeEnvelope envelope;
  std::array<MPI_Count, 4> counts{};
  if (large != nullptr) large(type, counts.data(), &counts[1], &counts[2], &counts[3], &envelope.combiner);
  if (counts[2] > 0) return {};
  PMPI_Type_get_envelope(type, &envelope.integers, &envelope.addresses, &envelope.types, &envelope.combiner);
  return envelope;
}

bool is_basic(int combiner) {
  return combiner == MPI_COMBINER_NAMED || combiner == MPI_COMBINER_F90_REAL ||
         combiner == MPI_COMBINER_F90_COMPLEX || combiner == MPI_COMBINER_F90_INTEGER;
}

// The arguments of a type's constructor.
struct Contents {
  Contents(MPI_Datatype type, const TypeEnvelope& envelope)
      : integers(envelope.integers + 1), addresses(envelope.addresses + 1), types(envelope.types) {
    check(PMPI_Type_get_contents(type, envelope.integers, envelope.addresses, envelope.types, integers.data(),
                                 addresses.data(), types.data()));
  }
  Contents(const Contents&) = delete;
  Contents& operator=(const Contents&) = delete;
  ~Contents() {
    for (MPI_Datatype& type : types) {
      if (!is_basic(envelope_of(type).combiner)) PMPI_Type_free(&type);
    }
  }

  std::vector<int> integers;  // never empty, since some libraries reject a null array
  std::vector<MPI_Aint> addresses;
  std::vector<MPI_Datatype> types;
};

MPI_Aint extent_of(MPI_Datatype type) {
  MPI_Aint bound = 0;
  MPI_Aint extent = 0;
  PMPI_Type_get_extent(type, &bound, &extent);
  return extent;
}

// Adds `count` copies of `part`, the first at `offset`. False if the runs grow too many.
bool append(Runs& runs, Runs part, MPI_Aint offset, std::size_t count, MPI_Aint stride) {
  if (part.size() == 1 && part[0].blocks == 1 && count > 1) {
    if (std::cmp_equal(part[0].length, stride)) {
      part[0].length *= count;
    } else {
      std::tie(part[0].blocks, part[0].stride) = std::pair(count, stride);
    }
    count = 1;
  }
  if (runs.size() + count * part.size() > kMostRuns) return false;
  for (; count > 0 && !part.empty(); --count, offset += stride) {
    for (TypeMap::Run run : part) {
      run.offset += offset;
      const bool adjoins = !runs.empty() && runs.back().blocks == 1 && run.blocks == 1 &&
                           std::cmp_equal(run.offset - runs.back().offset, runs.back().length);
      adjoins ? void(runs.back().length += run.length) : runs.push_back(run);
    }
  }
  return true;
}

std::optional<Runs> runs_of(MPI_Datatype type);

std::optional<Runs> runs_of_vector(const Contents& made, bool strides_in_bytes) {
  const MPI_Aint extent = extent_of(made.types[0]);
  const std::optional<Runs> inner = runs_of(made.types[0]);
  Runs block;
  Runs runs;
  const bool fits = inner && append(block, *inner, 0, made.integers[1], extent) &&
                    append(runs, block, 0, made.integers[0],
                           strides_in_bytes ? made.addresses[0] : made.integers[2] * extent);
  return fits ? std::optional(std::move(runs)) : std::nullopt;
}

// The constructors that list their blocks.
std::optional<Runs> runs_of_list(const Contents& made, bool has_one_length, bool offsets_in_bytes) {
  const auto blocks = static_cast<std::size_t>(made.integers[0]);
  const std::size_t offsets_at = has_one_length ? 2 : 1 + blocks;
  Runs runs;
  std::optional<Runs> inner;
  MPI_Aint extent = 0;
  for (std::size_t block = 0; block < blocks; ++block) {
    if (block < made.types.size())
      std::tie(inner, extent) = std::pair(runs_of(made.types[block]), extent_of(made.types[block]));
    const MPI_Aint offset =
        offsets_in_bytes ? made.addresses[block] : made.integers[offsets_at + block] * extent;
    if (!inner || !append(runs, *inner, offset, made.integers[has_one_length ? 1 : 1 + block], extent))
      return {};
  }
  return runs;
}

std::optional<Runs> runs_of(MPI_Datatype type) {
  const TypeEnvelope envelope = envelope_of(type);
  if (is_basic(envelope.combiner)) {
    int size = 0;
    MPI_Aint bound = 0;
    MPI_Aint extent = 0;
    PMPI_Type_size(type, &size);
    PMPI_Type_get_true_extent(type, &bound, &extent);
    if (size == 0 || size != extent) return {};
    return Runs{{.offset = bound, .length = static_cast<std::size_t>(size)}};
  }
  if (envelope.types == 0 || std::cmp_greater(envelope.integers, 2 * kMostRuns)) return {};
  const Contents made(type, envelope);
  switch (envelope.combiner) {
    case MPI_COMBINER_DUP:
    case MPI_COMBINER_RESIZED: return runs_of(made.types[0]);
    case MPI_COMBINER_CONTIGUOUS: {
      const std::optional<Runs> inner = runs_of(made.types[0]);
      Runs runs;
      if (!inner || !append(runs, *inner, 0, made.integers[0], extent_of(made.types[0]))) return {};
      return runs;
    }
    case MPI_COMBINER_VECTOR: return runs_of_vector(made, false);
    case MPI_COMBINER_HVECTOR: return runs_of_vector(made, true);
    case MPI_COMBINER_INDEXED: return runs_of_list(made, false, false);
    case MPI_COMBINER_INDEXED_BLOCK: return runs_of_list(made, true, false);
    case MPI_COMBINER_HINDEXED_BLOCK: return runs_of_list(made, true, true);
    case MPI_COMBINER_HINDEXED:
    case MPI_COMBINER_STRUCT: return runs_of_list(made, false, true);
    default: return {};
  }
}

}  // namespace

bool is_named(MPI_Datatype type) { return envelope_of(type).combiner == MPI_COMBINER_NAMED; }

// The map must have the size and the bounds that MPI gives for the type.
std::optional<TypeMap> map_of(MPI_Datatype type) {
  std::optional<Runs> runs = runs_of(type);
  if (!runs || runs->empty()) return {};
  std::size_t bytes = 0;
  MPI_Aint low = PTRDIFF_MAX;
  MPI_Aint high = PTRDIFF_MIN;
  for (TypeMap::Run& run : *runs) {
    run.packed_at = std::exchange(bytes, bytes + run.blocks * run.length);
    const MPI_Aint last = run.offset + static_cast<MPI_Aint>(run.blocks - 1) * run.stride;
    low = std::min({low, run.offset, last});
    high = std::max(high, std::max<MPI_Aint>(run.offset, last) + static_cast<MPI_Aint>(run.length));
  }
  int size = 0;
  MPI_Aint bound = 0;
  MPI_Aint extent = 0;
  PMPI_Type_size(type, &size);
  PMPI_Type_get_true_extent(type, &bound, &extent);
  if (!std::cmp_equal(bytes, size) || low != bound || high - low != extent) return {};
  return TypeMap(*std::move(runs), extent_of(type), bytes);
}

}  // namespace treefold::runtime
