// A job long enough to learn from. Every result must have the bits of a serial fold in the documented order,
// while ranks come late at random. Usage: long_job CALLS. With ONLY_REQUESTS set, all are non-blocking.
// With LEARNED_MS set, Treefold goes by test_clock(), so what it learns does not depend on the machine.
#include <mpi.h>
#include <treefold/treefold.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <functional>
#include <string>
#include <vector>

#include "runtime/mpi/traits.hpp"
#include "runtime/observe/tally.hpp"
#include "runtime/platform/clock.hpp"
#include "tests/support/oracle.hpp"
#include "tests/support/world.hpp"

namespace treefold::test {
namespace {

using Ranks = std::vector<int>;

// The d-th halving of m members cuts at the multiples of m / 2^d.
template <class Value, class Combine>
Value fold_in_halves(const std::vector<Value>& values, Combine combine, std::size_t part = 0, int depth = 0) {
  const auto cut = [&](std::size_t index, int at) { return index * values.size() >> at; };
  if (cut(part + 1, depth) - cut(part, depth) == 1) return values[cut(part, depth)];
  return combine(fold_in_halves(values, combine, 2 * part, depth + 1),
                 fold_in_halves(values, combine, 2 * part + 1, depth + 1));
}

// Each host's ranks; for an operator that does not commute, each run of ranks on one host.
std::vector<Ranks> groups_on(MPI_Comm comm, bool commutes) {
  std::array<char, MPI_MAX_PROCESSOR_NAME> own{};
  int length = 0;
  MPI_Get_processor_name(own.data(), &length);
  if (const char* host = std::getenv("TREEFOLD_HOST")) std::snprintf(own.data(), own.size(), "%s", host);
  std::vector<decltype(own)> hosts(size_of(comm));
  MPI_Allgather(own.data(), own.size(), MPI_CHAR, hosts.data(), own.size(), MPI_CHAR, comm);
  std::vector<Ranks> groups;
  for (int rank = 0; rank < size_of(comm); ++rank) {
    const auto first = commutes || groups.empty() ? groups.begin() : groups.end() - 1;
    const auto group = std::find_if(first, groups.end(), [&](const Ranks& ranks) {
      return std::strcmp(hosts[ranks[0]].data(), hosts[rank].data()) == 0;
    });
    (group != groups.end() ? *group : groups.emplace_back()).push_back(rank);
  }
  return groups;
}

// Neither associative nor commutative, so its result spells out the order.
float blend(float left, float right) { return left * 0.75F + right; }

void blend_all(void* in, void* inout, int* count, MPI_Datatype* /*type*/) {
  for (int i = 0; i < *count; ++i)
    static_cast<float*>(inout)[i] = blend(static_cast<float*>(in)[i], static_cast<float*>(inout)[i]);
}

// Each reading takes 100 us. A call of a first plan takes 4 ms, and one of a learned plan LEARNED_MS.
runtime::Seconds test_clock() {
  static const char* const learned = std::getenv("LEARNED_MS");
  static int readings = 0;
  double milliseconds = 0.1 * ++readings;
  for (const auto& [key, row] : runtime::all_rows())
    milliseconds +=
        static_cast<double>(row.calls()) * (key.plan.ends_with("(learned)") ? std::stod(learned) : 4);
  return runtime::Seconds(milliseconds / 1000);
}

bool only_requests() { return std::getenv("ONLY_REQUESTS") != nullptr; }

struct Kind {
  MPI_Comm comm;
  MPI_Op op;
  int count;
  int root;  // or -1 for an allreduce
  std::vector<Ranks> groups = groups_on(comm, op == MPI_SUM);
};

bool call_is_right(const Kind& kind, int call) {
  const int rank = rank_in(kind.comm);
  const auto input = [&](int of, std::size_t i) {
    return static_cast<float>(noise(call, of, i) % 20011) / static_cast<float>(7 + of) - 900;
  };
  const std::vector<float> mine = input_of(rank, kind.count, input);
  std::vector<float> result = mine;
  const bool has_result = kind.root < 0 || rank == kind.root;
  const void* const send = has_result && call % 2 == 0 ? MPI_IN_PLACE : mine.data();
  if (noise(call, rank, 0) % 97 == 0) usleep(500);
  if (kind.root >= 0) {
    treefold_reduce(send, result.data(), kind.count, MPI_FLOAT, kind.op, kind.root, kind.comm);
  } else if (only_requests() ||
             (runtime::mpi_traits().has_progress_hook() && call > 0 && call % 11 == 0 && kind.count > 1)) {
    treefold_request request = TREEFOLD_REQUEST_NULL;
    treefold_iallreduce(send, result.data(), kind.count, MPI_FLOAT, kind.op, kind.comm, &request);
    treefold_wait(&request);
  } else {
    treefold_allreduce(send, result.data(), kind.count, MPI_FLOAT, kind.op, kind.comm);
  }
  const auto combine = [&](float left, float right) {
    return kind.op == MPI_SUM ? left + right : blend(left, right);
  };
  for (int i = 0; i < kind.count && has_result; i += 1 + kind.count / 8) {
    std::vector<float> by_group;
    for (const Ranks& group : kind.groups) {
      std::vector<float> values;
      for (const int member : group) values.push_back(input(member, i));
      by_group.push_back(fold_in_halves(values, combine));
    }
    if (result[i] != fold_in_halves(by_group, combine)) return false;
  }
  return true;
}

int wrong_calls(int calls) {
  MPI_Op blending = MPI_OP_NULL;
  MPI_Op_create(blend_all, 0, &blending);
  const FreshComm backwards(0, -rank_in());
  const std::vector<Kind> kinds{{MPI_COMM_WORLD, MPI_SUM, 3, -1},
                                {MPI_COMM_WORLD, MPI_SUM, 300, size_of() - 1},
                                {MPI_COMM_WORLD, blending, 2, -1},
                                {backwards, MPI_SUM, 1, -1}};
  if (only_requests()) treefold_barrier(MPI_COMM_WORLD);  // or they would stay with stock MPI
  int wrong = 0;
  for (int call = 0; call < calls; ++call) {
    const bool right = call_is_right(kinds[only_requests() ? 0 : call / 3 % kinds.size()], call);
    wrong += right ? 0 : 1;
  }
  return wrong;
}

}  // namespace
}  // namespace treefold::test

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  if (std::getenv("LEARNED_MS") != nullptr) treefold::runtime::clock_now = treefold::test::test_clock;
  const int wrong = treefold::test::wrong_calls(std::stoi(argv[1]));
  if (wrong > 0) std::printf("rank %d: %d results have other bits\n", treefold::test::rank_in(), wrong);
  MPI_Finalize();
  return wrong > 0 ? 1 : 0;
}
