// Short programs whose point is how the whole job behaves. job_test runs them and reads what they print.
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <fstream>
#include <map>

#include "tests/support/world.hpp"
#include "tests/system/reductions/rig/calls.hpp"
#include "treefold/treefold.hpp"

namespace treefold::test {
namespace {

bool all_right = true;
// Stock MPICH 4.0.2 aborts on a long reduce-scatter in place whose first block is empty.
bool spares_stock_mpi = false;

void reduce_on(MPI_Comm comm) {
  for (const Monoid& monoid : {double_sum(), matrix_product()}) {
    for (const int count : {1, 20000}) {
      for (const Kind kind : kEveryKind) {
        for (const bool in_place : {false, true}) {
          if (spares_stock_mpi && kind == Kind::Scatter && in_place) continue;
          const auto result = reduces_right(monoid, {kind, count, 0, in_place, comm});
          if (!result) std::fprintf(stderr, "%s\n", result.message());
          all_right = all_right && result;
        }
      }
    }
  }
}

// 32 calls on each of three communicators, one of which is never freed.
void ordinary() {
  MPI_Comm kept = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, 0, -rank_in(), &kept);
  reduce_on(MPI_COMM_WORLD);
  reduce_on(kept);
  reduce_on(FreshComm(rank_in() % 2, 0));
}

void partly_forwarded() {
  spares_stock_mpi = true;
  ordinary();
}

void reduce_during_finalize() {
  int key = 0;
  const auto at_end = [](MPI_Comm, int, void*, void*) {
    reduce_on(MPI_COMM_WORLD);
    reduce_on(MPI_COMM_SELF);
    return MPI_SUCCESS;
  };
  MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, at_end, &key, nullptr);
  MPI_Comm_set_attr(MPI_COMM_SELF, key, nullptr);
}

// Rank 1 differs from the others in one argument after another.
void disagree() {
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
  const bool odd = rank_in() == 1;
  const int send[4] = {};
  int got[4] = {};
  for (const int code : {treefold_allreduce(send, got, odd ? 3 : 2, MPI_INT, MPI_SUM, MPI_COMM_WORLD),
                         treefold_allreduce(send, got, 2, odd ? MPI_FLOAT : MPI_INT, MPI_SUM, MPI_COMM_WORLD),
                         treefold_allreduce(send, got, 2, MPI_INT, odd ? MPI_MAX : MPI_SUM, MPI_COMM_WORLD),
                         treefold_reduce(send, got, 2, MPI_INT, MPI_SUM, odd ? 1 : 0, MPI_COMM_WORLD)}) {
    all_right = all_right && code != MPI_SUCCESS;
  }
  reduce_on(MPI_COMM_WORLD);
}

// Objects, typed values and exact sums. In the last call rank 1 names another root.
void use_cxx_api() {
  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
  const auto join = [](std::string& left, std::string& right) { left += right; };
  all_right = allreduce(std::string("x"), join) == "xxx" &&
              allreduce(1, [](int a, int b) noexcept { return a + b; }) == 3 &&
              exact_sum(std::vector{0.5}) == 1.5;
  try {
    static_cast<void>(reduce(std::string("x"), join, rank_in() == 1 ? 1 : 0));
    all_right = false;
  } catch (const Error& error) {
    all_right = all_right && error.code() == MPI_ERR_ROOT;
  }
}

void straggle() {
  reduce_on(MPI_COMM_WORLD);
  if (rank_in() == 1) usleep(700000);
  reduce_on(MPI_COMM_WORLD);
}

void die_in_mid_call() {
  reduce_on(MPI_COMM_WORLD);
  std::fprintf(stderr, "pid %d\n", getpid());
  std::ifstream mappings("/proc/self/maps");
  for (std::string word; mappings >> word;) {
    if (word.starts_with("/memfd:treefold")) std::fprintf(stderr, "segment %s\n", word.c_str());
  }
  MPI_Barrier(MPI_COMM_WORLD);
  MPI_Op op = MPI_OP_NULL;
  MPI_Op_create([](void*, void*, int*, MPI_Datatype*) { std::raise(SIGKILL); }, 1, &op);
  int value = 0;
  treefold_reduce(rank_in() == 0 ? MPI_IN_PLACE : &value, &value, 1, MPI_INT, op, 0, MPI_COMM_WORLD);
  reduce_on(MPI_COMM_WORLD);
}

}  // namespace
}  // namespace treefold::test

int main(int argc, char** argv) {
  using namespace treefold::test;
  MPI_Init(&argc, &argv);
  const std::map<std::string, void (*)()> scenarios{
      {"ordinary", ordinary},          {"cxx", use_cxx_api},   {"finalize", reduce_during_finalize},
      {"forwarded", partly_forwarded}, {"disagree", disagree}, {"straggle", straggle},
      {"die", die_in_mid_call}};
  for (int i = 1; i < argc; ++i) scenarios.at(argv[i])();
  MPI_Finalize();
  return all_right ? 0 : 1;
}
