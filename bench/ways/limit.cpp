#include "bench/ways/limit.hpp"

#include <algorithm>
#include <atomic>
#include <stdexcept>

#include "bench/ways/cell.hpp"
#include "bench/ways/drop_in.hpp"

namespace treefold::ways {
namespace {

constexpr std::size_t kTwoLines = 16;  // in doubles; no cache line then lies in both halves

#ifdef __x86_64__
[[gnu::target_clones("avx512f", "avx2", "default")]]
#endif
void add_doubles(const double* left, const double* right, double* output, std::size_t count) {
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) output[i] = left[i] + right[i];
}

// Two ranks' inputs and outputs, which both can reach.
class SharedVectors {
 public:
  SharedVectors(std::size_t count, MPI_Comm pair) : count_(count) {
    constexpr std::size_t kPage = 4096;
    MPI_Comm_rank(pair, &rank_);
    void* own = nullptr;
    MPI_Win_allocate_shared(static_cast<MPI_Aint>(2 * kPage + 2 * count * sizeof(double)), 1, MPI_INFO_NULL,
                            pair, &own, &window_);
    for (int rank = 0; rank < 2; ++rank) {
      MPI_Aint bytes = 0;
      int unit = 0;
      std::uintptr_t start = 0;
      MPI_Win_shared_query(window_, rank, &bytes, &unit, &start);
      start += -start % kPage;
      auto* const input = reinterpret_cast<double*>(start + kPage);
      parts_[rank != rank_ ? 1 : 0] = {reinterpret_cast<std::uint64_t*>(start), input, input + count};
    }
    *mine().meetings = 0;
    PMPI_Barrier(pair);
  }
  SharedVectors(const SharedVectors&) = delete;
  SharedVectors& operator=(const SharedVectors&) = delete;
  ~SharedVectors() { MPI_Win_free(&window_); }

  [[nodiscard]] std::span<double> input() const { return {mine().input, count_}; }
  [[nodiscard]] std::span<double> output() const { return {mine().output, count_}; }

  void meet() {
    std::atomic_ref(*mine().meetings).store(++meetings_, std::memory_order_release);
    while (std::atomic_ref(*theirs().meetings).load(std::memory_order_acquire) < meetings_) continue;
  }

  // Each rank adds the whole of both inputs.
  void add_whole() { add(0, count_); }
  // Each adds a half, and then reads the other's.
  void add_halves() {
    add(rank_ * half(), half());
    const std::size_t other = (1 - rank_) * half();
    std::copy_n(theirs().output + other, half(), mine().output + other);
    meet();
  }

 private:
  struct Part {
    std::uint64_t* meetings = nullptr;
    double* input = nullptr;
    double* output = nullptr;
  };

  [[nodiscard]] const Part& mine() const { return parts_[0]; }
  [[nodiscard]] const Part& theirs() const { return parts_[1]; }
  [[nodiscard]] std::size_t half() const { return count_ / 2; }

  void add(std::size_t first, std::size_t count) {
    meet();
    add_doubles(mine().input + first, theirs().input + first, mine().output + first, count);
    meet();
  }

  std::size_t count_;
  int rank_ = 0;
  MPI_Win window_ = MPI_WIN_NULL;
  std::array<Part, 2> parts_;
  std::uint64_t meetings_ = 0;
};

struct Scheme {
  std::string_view name;
  void (SharedVectors::*sum)();
};

constexpr std::array kSchemes{Scheme{"whole", &SharedVectors::add_whole},
                              Scheme{"halves", &SharedVectors::add_halves}};

// One side's allreduce.
struct Sum {
  std::span<double> input;
  std::span<double> output;
  std::function<void()> call;

  // Rewriting the input is not timed, and the ranks start each call together.
  planner::Seconds time(int calls, bool fresh, SharedVectors& shared) const {
    planner::Seconds all{};
    for (int i = 0; i < calls; ++i) {
      if (fresh) std::ranges::fill(input, i + 1);
      shared.meet();
      all += time_of(call);
    }
    return all;
  }

  [[nodiscard]] bool is_right(int rank) const {
    for (std::size_t i = 0; i < input.size(); ++i) input[i] = static_cast<double>(i * (rank + 1));
    std::ranges::fill(output, -1);
    call();
    for (std::size_t i = 0; i < output.size(); ++i) {
      if (output[i] != static_cast<double>(3 * i)) return false;
    }
    return true;
  }
};

}  // namespace

bool time_limit(const Options& options, MPI_Comm pair) {
  if (!planned_calls()) throw std::runtime_error("--limit needs the drop-in preloaded");
  int rank = 0;
  MPI_Comm_rank(pair, &rank);
  bool right = true;
  for (const planner::Bytes size : options.sizes) {
    const std::size_t count = std::max<std::size_t>(size / sizeof(double) / kTwoLines, 1) * kTwoLines;
    SharedVectors shared(count, pair);
    std::vector<double> input(count);
    std::vector<double> output(count);
    const Sum ours{input, output, [&] {
                     MPI_Allreduce(input.data(), output.data(), static_cast<int>(count), MPI_DOUBLE, MPI_SUM,
                                   pair);
                   }};
    for (const bool fresh : {true, false}) {
      const auto side_of = [&](const Sum& sum) {
        return Side{&sum == &ours, [&](int calls) { return sum.time(calls, fresh, shared); },
                    [&] { return sum.is_right(rank); }};
      };
      for (const Scheme& scheme : kSchemes) {
        const Sum direct{shared.input(), shared.output(), [&] { (shared.*scheme.sum)(); }};
        const Cell cell = time_cell({side_of(direct), side_of(ours)}, 1, options.budget, pair);
        if (rank == 0)
          print_cell(fresh ? "fresh" : "unchanged", "allreduce", scheme.name, count * sizeof(double), cell);
        right = right && cell.treefold_is_right && cell.peer_is_right;
      }
    }
  }
  return right;
}

}  // namespace treefold::ways
