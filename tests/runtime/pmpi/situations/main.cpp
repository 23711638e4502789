#include "tests/runtime/pmpi/situations/situation.hpp"

int main(int argc, char** argv) {
  using treefold::test::Situation;
  constexpr int kSkipped = 77;
  const auto found = Situation::all().find(argc > 1 ? argv[1] : "");
  if (found == Situation::all().end()) return kSkipped;  // this MPI lacks what it needs
  if (argc > 2) return 0;                                // only asked whether it exists
  treefold::test::own_path = argv[0];
  const auto& [run, start] = *found->second;
  int level = 0;
  if (start == Situation::kInit) MPI_Init(&argc, &argv);
  if (start == Situation::kInitThreads) MPI_Init_thread(&argc, &argv, MPI_THREAD_MULTIPLE, &level);
  run();
  if (start != Situation::kOwn) MPI_Finalize();
  return treefold::test::all_right ? 0 : 1;
}
