// Sums of ints and of doubles against a stock MPI whose speed the test sets. On the clock that Treefold goes
// by, each of its own messages takes 1 ms and each stock allreduce STOCK_MS. Rank 0 prints how many of each
// type's last 100 calls were planned.
#include <dlfcn.h>
#include <mpi.h>
#include <treefold/treefold.h>

#include <cstdio>
#include <string>

#include "runtime/platform/clock.hpp"
#include "tests/support/world.hpp"

namespace {

double milliseconds = 0;

double price_of_stock() { return std::stod(std::getenv("STOCK_MS")); }

// Returns how many sums were wrong.
template <class T>
int make_calls(const char* name, MPI_Datatype type) {
  constexpr int kCalls = 3000;
  const int ranks = treefold::test::size_of();
  long long planned_before = 0;
  long long planned = 0;
  int wrong = 0;
  for (int call = 0; call < kCalls; ++call) {
    if (call == kCalls - 100) treefold_get_counts(&planned_before, nullptr);
    T value = call + treefold::test::rank_in();
    treefold_allreduce(MPI_IN_PLACE, &value, 1, type, MPI_SUM, MPI_COMM_WORLD);
    wrong += 2 * value == static_cast<T>(ranks * (2 * call + ranks - 1)) ? 0 : 1;
  }
  treefold_get_counts(&planned, nullptr);
  if (treefold::test::rank_in() == 0) std::printf("%s planned %lld\n", name, planned - planned_before);
  return wrong;
}

}  // namespace

int PMPI_Isend(const void* buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm,
               MPI_Request* request) {
  static const auto stock = reinterpret_cast<decltype(&PMPI_Isend)>(dlsym(RTLD_NEXT, "PMPI_Isend"));
  milliseconds += 1;
  return stock(buf, count, datatype, dest, tag, comm, request);
}

int PMPI_Send(const void* buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm) {
  static const auto stock = reinterpret_cast<decltype(&PMPI_Send)>(dlsym(RTLD_NEXT, "PMPI_Send"));
  milliseconds += 1;
  return stock(buf, count, datatype, dest, tag, comm);
}

// Where MPI has no hook for progress, the API's calls go to stock MPI in this form.
int PMPI_Iallreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                    MPI_Comm comm, MPI_Request* request) {
  static const auto stock = reinterpret_cast<decltype(&PMPI_Iallreduce)>(dlsym(RTLD_NEXT, "PMPI_Iallreduce"));
  milliseconds += price_of_stock();
  return stock(sendbuf, recvbuf, count, datatype, op, comm, request);
}

int PMPI_Allreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                   MPI_Comm comm) {
  static const auto stock = reinterpret_cast<decltype(&PMPI_Allreduce)>(dlsym(RTLD_NEXT, "PMPI_Allreduce"));
  milliseconds += price_of_stock();
  return stock(sendbuf, recvbuf, count, datatype, op, comm);
}

int main(int argc, char** argv) {
  MPI_Init(&argc, &argv);
  treefold::runtime::clock_now = [] { return treefold::runtime::Seconds(milliseconds / 1000); };
  const int wrong = make_calls<int>("int", MPI_INT) + make_calls<double>("double", MPI_DOUBLE);
  MPI_Finalize();
  return wrong > 0 ? 1 : 0;
}
