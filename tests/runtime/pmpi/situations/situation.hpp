#pragma once

#include <mpi.h>

#include <cstdio>
#include <map>
#include <string>

// Programs that work on stock MPI and know nothing of Treefold. situation_test runs them under the drop-in.
namespace treefold::test {

inline bool all_right = true;
inline const char* own_path = nullptr;

struct Situation {
  enum Start { kInit, kInitThreads, kOwn };
  Situation(const char* name, void (*body)(), Start how = kInit) : run(body), start(how) {
    all()[name] = this;
  }
  static std::map<std::string, const Situation*>& all() {
    static std::map<std::string, const Situation*> by_name;
    return by_name;
  }

  void (*run)();
  Start start;
};

inline void expect(bool holds, const char* what, int line) {
  if (!holds) std::fprintf(stderr, "line %d: expected %s\n", line, what);
  all_right = all_right && holds;
}
#define EXPECT(condition) treefold::test::expect(condition, #condition, __LINE__)

inline int own_rank(MPI_Comm comm = MPI_COMM_WORLD) {
  int rank = 0;
  MPI_Comm_rank(comm, &rank);
  return rank;
}

inline int all_ranks(MPI_Comm comm = MPI_COMM_WORLD) {
  int size = 0;
  MPI_Comm_size(comm, &size);
  return size;
}

// Of rank + 1 over the ranks.
inline int right_sum(MPI_Comm comm = MPI_COMM_WORLD) { return all_ranks(comm) * (all_ranks(comm) + 1) / 2; }

inline void expect_sum(MPI_Comm comm = MPI_COMM_WORLD) {
  const int mine = own_rank(comm) + 1;
  int sum = 0;
  EXPECT(MPI_Allreduce(&mine, &sum, 1, MPI_INT, MPI_SUM, comm) == MPI_SUCCESS);
  EXPECT(sum == right_sum(comm));
}

inline int error_class(int code) {
  int kind = 0;
  MPI_Error_class(code, &kind);
  return kind;
}

}  // namespace treefold::test
