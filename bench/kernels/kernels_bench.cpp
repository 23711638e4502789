// Treefold's combine kernels against MPI_Reduce_local and memcpy, on the same buffers.
#include <benchmark/benchmark.h>

#include <cstring>
#include <string>

#include "runtime/measure/scratch.hpp"
#include "runtime/operators/kernels.hpp"
#include "runtime/platform/clock.hpp"

namespace {

using namespace treefold::runtime;

struct Pair {
  const char* name;
  MPI_Op op;
  MPI_Datatype type;
};

// The three take turns within each iteration, so that a change of clock speed affects them alike. One operand
// is zeros, so that repeating a combine leads to no infinity or subnormal.
void compare(benchmark::State& state, Pair pair) {
  const auto bytes = static_cast<Bytes>(state.range(0));
  const KernelChoice choice = find_kernel(pair.op, pair.type);
  const auto count = static_cast<int>(bytes / choice.element);
  const Scratch memory(2 * bytes + 1024, Scratch::Contents::Kept);
  void* const in = memory.doubles();
  void* const inout = memory.first(bytes).data() + bytes + 1024;

  const std::size_t calls = 1 + (1 << 22) / (bytes + 256);
  const auto time = [&](auto call) {
    std::memset(in, 0, bytes);
    std::memset(inout, 0x40, bytes);
    for (std::size_t i = 0; i < calls; ++i) call();  // or what ran before would leave its mark
    const Seconds start = clock_now();
    for (std::size_t i = 0; i < calls; ++i) {
      call();
      benchmark::ClobberMemory();
    }
    return (clock_now() - start).count() / static_cast<double>(calls);
  };
  double ours = 0;
  double stock = 0;
  double copy = 0;
  for ([[maybe_unused]] auto iteration : state) {
    const double seconds = time([&] { choice.kernel(in, inout, inout, count); });
    state.SetIterationTime(seconds);
    ours += seconds;
    stock += time([&] { PMPI_Reduce_local(in, inout, count, pair.type, pair.op); });
    copy += time([&] { std::memcpy(inout, in, bytes); });
  }
  state.SetBytesProcessed(state.iterations() * state.range(0));
  state.counters["vs_mpi"] = stock / ours;
  state.counters["vs_memcpy"] = copy / ours;
}

}  // namespace

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  benchmark::Initialize(&argc, argv);
  for (const Pair pair :
       {Pair{"sum/double", MPI_SUM, MPI_DOUBLE}, Pair{"sum/float", MPI_SUM, MPI_FLOAT},
        Pair{"sum/int", MPI_SUM, MPI_INT}, Pair{"prod/double", MPI_PROD, MPI_DOUBLE},
        Pair{"max/double", MPI_MAX, MPI_DOUBLE}, Pair{"min/int", MPI_MIN, MPI_INT},
        Pair{"bor/uint64", MPI_BOR, MPI_UINT64_T}, Pair{"maxloc/double", MPI_MAXLOC, MPI_DOUBLE_INT}}) {
    benchmark::RegisterBenchmark(pair.name, compare, pair)
        ->ArgsProduct({{64, 1 << 10, 16 << 10, 256 << 10, 16 << 20}})
        ->UseManualTime()
        ->Iterations(100);
  }
  benchmark::RunSpecifiedBenchmarks();
  MPI_Finalize();
}
