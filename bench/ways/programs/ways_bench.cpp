// Times collectives from C. It does not link Treefold, so any build's drop-in can be preloaded.
#include "bench/ways/sweep.hpp"

// NOLINTNEXTLINE(bugprone-exception-escape): a process without a shared MPI library may as well end so
int main(int argc, char** argv) {
  using namespace treefold::ways;
  const auto parsed = parse_options(argc, argv);
  const auto* options = std::get_if<Options>(&parsed);
  int granted = 0;
  MPI_Init_thread(&argc, &argv,
                  options != nullptr && options->threads ? MPI_THREAD_MULTIPLE : MPI_THREAD_SINGLE, &granted);
  const int status =
      options != nullptr ? sweep(*options, {*program_caller(), stock_caller().get()}) : std::get<int>(parsed);
  MPI_Finalize();
  return status;
}
