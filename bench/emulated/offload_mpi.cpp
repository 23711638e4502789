// A stock MPI whose switches reduce. Preloaded behind Treefold, it takes sums of doubles and
// barriers on MPI_COMM_WORLD past the emulated network, through a file that all hosts map. Each then takes
// OFFLOAD_US microseconds from its last rank's arrival, whatever the number of hosts. OFFLOAD_FILE names a
// file that does not exist yet.
#include <dlfcn.h>
#include <fcntl.h>
#include <mpi.h>
#include <sched.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <span>

namespace {

using Clock = std::chrono::steady_clock;

constexpr int kMostDoubles = 8 << 10;

// Calls alternate between two of each, so a rank may start the next while others still read.
struct Port {
  std::atomic<long> calls;
  std::array<Clock::time_point, 2> arrival;
  std::array<std::array<double, kMostDoubles>, 2> values;
};

class Switch {
 public:
  Switch() {
    int ranks = 0;
    PMPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    PMPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const char* const path = std::getenv("OFFLOAD_FILE");
    const char* const time = std::getenv("OFFLOAD_US");
    const int file = path != nullptr && time != nullptr ? open(path, O_RDWR | O_CREAT, 0600) : -1;
    const std::size_t bytes = ranks * sizeof(Port);
    void* const memory = file >= 0 && ftruncate(file, static_cast<off_t>(bytes)) == 0
                             ? mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
                             : MAP_FAILED;
    if (memory == MAP_FAILED) {
      std::fputs("offload_mpi: set OFFLOAD_US, and OFFLOAD_FILE to a file that can be made\n", stderr);
      std::exit(EXIT_FAILURE);
    }
    close(file);
    ports_ = {static_cast<Port*>(memory), static_cast<std::size_t>(ranks)};
    time_ = std::chrono::microseconds(std::strtol(time, nullptr, 10));
  }

  [[nodiscard]] int rank() const { return rank_; }

  // A null `out` gets nothing.
  int sum(const void* in, void* out, int count) {
    Port& own = ports_[rank_];
    const long call = own.calls + 1;
    std::copy_n(static_cast<const double*>(in), count, own.values[call % 2].begin());
    own.arrival[call % 2] = Clock::now();
    own.calls = call;
    Clock::time_point last;
    for (const Port& port : ports_) {
      while (port.calls < call) let_mpi_work();
      last = std::max(last, port.arrival[call % 2]);
    }
    for (int i = 0; i < count && out != nullptr; ++i) {
      double total = 0;
      for (const Port& port : ports_) total += port.values[call % 2][i];
      static_cast<double*>(out)[i] = total;
    }
    while (Clock::now() < last + time_) let_mpi_work();
    return MPI_SUCCESS;
  }

 private:
  static void let_mpi_work() {
    int found = 0;
    PMPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &found, MPI_STATUS_IGNORE);
    sched_yield();
  }

  int rank_ = 0;
  std::span<Port> ports_;
  Clock::duration time_{};
};

Switch& the_switch() {
  static Switch one;
  return one;
}

bool is_offloaded(int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm) {
  return comm == MPI_COMM_WORLD && type == MPI_DOUBLE && op == MPI_SUM && count <= kMostDoubles;
}

template <class Function>
Function* stock(Function& /*own*/, const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

#pragma GCC visibility push(default)
extern "C" {

int PMPI_Allreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                   MPI_Comm comm) {
  if (!is_offloaded(count, datatype, op, comm))
    return stock(PMPI_Allreduce, "PMPI_Allreduce")(sendbuf, recvbuf, count, datatype, op, comm);
  return the_switch().sum(sendbuf == MPI_IN_PLACE ? recvbuf : sendbuf, recvbuf, count);
}

int PMPI_Reduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype, MPI_Op op, int root,
                MPI_Comm comm) {
  if (!is_offloaded(count, datatype, op, comm))
    return stock(PMPI_Reduce, "PMPI_Reduce")(sendbuf, recvbuf, count, datatype, op, root, comm);
  return the_switch().sum(sendbuf == MPI_IN_PLACE ? recvbuf : sendbuf,
                          the_switch().rank() == root ? recvbuf : nullptr, count);
}

int PMPI_Barrier(MPI_Comm comm) {
  return comm == MPI_COMM_WORLD ? the_switch().sum(nullptr, nullptr, 0)
                                : stock(PMPI_Barrier, "PMPI_Barrier")(comm);
}

int MPI_Allreduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype, MPI_Op op,
                  MPI_Comm comm) {
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

int MPI_Reduce(const void* sendbuf, void* recvbuf, int count, MPI_Datatype datatype, MPI_Op op, int root,
               MPI_Comm comm) {
  return PMPI_Reduce(sendbuf, recvbuf, count, datatype, op, root, comm);
}

int MPI_Barrier(MPI_Comm comm) { return PMPI_Barrier(comm); }

}  // extern "C"
#pragma GCC visibility pop
