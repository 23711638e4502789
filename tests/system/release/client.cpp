// Calls what the first release's manual shows, and checks the results. It takes a reducer's file.
#include <cstdio>
#include <map>
#include <treefold/treefold.hpp>
#include <vector>

namespace {

int failures = 0;

void expect(bool holds, const char* what) {
  if (!holds) std::fprintf(stderr, "%s is wrong\n", what);
  failures += holds ? 0 : 1;
}

void call_c_api(int ranks) {
  const int one = 1;
  int sum = 0;
  treefold_request request = TREEFOLD_REQUEST_NULL;
  treefold_allreduce_init(&one, &sum, 1, MPI_INT, MPI_SUM, MPI_COMM_WORLD, &request);
  treefold_start(&request);
  treefold_request_free(&request);
  expect(sum == ranks, "a persistent sum");
  long long planned = 0;
  treefold_get_counts(&planned, nullptr);
  expect(planned == 1, "the count of calls");
}

void call_cpp_api(int ranks, const char* reducer_file) {
  expect(treefold::allreduce(1, std::plus<>()) == ranks, "a value");
  std::vector<long> values(3000, 1);
  treefold::allreduce(values, values, [](long a, long b) { return a + b; });
  treefold::iallreduce(values, values, [](long a, long b) noexcept { return a + b; }).wait();
  expect(values.back() == long{ranks} * ranks, "a range");
  expect(treefold::exact_sum(std::vector{1e100, 1.0, -1e100}) == ranks, "an exact sum");

  const auto join = [](std::string& left, std::string& right) { left += right; };
  const std::string joined(ranks, 'x');
  expect(treefold::iallreduce(std::string("x"), join).get() == joined, "an object");
  expect(treefold::Reducer(std::string("x"), join).allreduce("x") == joined, "a reducer");
  expect(treefold::load_reducer<std::string>(reducer_file, join).allreduce("x") == joined, "a saved reducer");

  MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
  try {
    static_cast<void>(treefold::reduce(joined, join, ranks));
    expect(false, "a bad root");
  } catch (const treefold::Error& error) {
    expect(error.code() == MPI_ERR_ROOT, "an error's code");
  }
}

}  // namespace

int main(int argc, char** argv) try {
  MPI_Init(&argc, &argv);
  int ranks = 0;
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  call_c_api(ranks);
  call_cpp_api(ranks, argv[1]);
  MPI_Finalize();
  return failures;
} catch (...) {
  return 1;
}
