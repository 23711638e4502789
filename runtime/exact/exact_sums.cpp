#include "runtime/exact/local_sums.hpp"
#include "runtime/mpi/call.hpp"
#include "runtime/platform/message.hpp"
#include "treefold/treefold.h"

namespace treefold::runtime {
namespace {

// Integers add in any order, so every plan gives the same total. A bad argument travels with it, and so is
// an error on all ranks rather than a wait on the others.
template <class Real, class AddLocal>
int exact_total(int factors, MPI_Count count, bool has_data, Real* result, MPI_Comm comm,
                AddLocal add_local) try {
  Accumulator total(TermRange::of<Real>(factors));
  if (count < 0) {
    total.note(Accumulator::kBadCount);
  } else if (result == nullptr || (count > 0 && !has_data)) {
    total.note(Accumulator::kBadBuffer);
  } else {
    add_local(total, static_cast<std::size_t>(count));
  }
  const auto words = total.words();
  const int code = may_throw_to_program([&] {
    return treefold_allreduce_c(MPI_IN_PLACE, words.data(), std::ssize(words), MPI_INT64_T, MPI_SUM, comm);
  });
  if (code != MPI_SUCCESS) return code;

  const bool bad_count = count < 0 || total.noted(Accumulator::kBadCount);
  if (bad_count || result == nullptr || total.noted(Accumulator::kBadBuffer)) {
    return raise_error(comm, bad_count ? MPI_ERR_COUNT : MPI_ERR_BUFFER);
  }
  *result = total.template rounded<Real>();
  return MPI_SUCCESS;
} catch (...) {
  rethrow_or_abort();
}

template <class Real>
int exact_sum_of(const Real* x, MPI_Count count, Real* result, MPI_Comm comm) {
  return exact_total(1, count, x != nullptr, result, comm, [&](Accumulator& total, std::size_t size) {
    add_terms(total, {x, size});
  });
}

template <class Real>
int exact_dot_of(const Real* x, const Real* y, MPI_Count count, Real* result, MPI_Comm comm) {
  return exact_total(2, count, x != nullptr && y != nullptr, result, comm,
                     [&](Accumulator& total, std::size_t size) {
                       add_products(total, {x, size}, y);
                     });
}

}  // namespace
}  // namespace treefold::runtime

int treefold_exact_sum(const double* x, MPI_Count count, double* result, MPI_Comm comm) {
  return treefold::runtime::exact_sum_of(x, count, result, comm);
}

int treefold_exact_sumf(const float* x, MPI_Count count, float* result, MPI_Comm comm) {
  return treefold::runtime::exact_sum_of(x, count, result, comm);
}

int treefold_exact_dot(const double* x, const double* y, MPI_Count count, double* result, MPI_Comm comm) {
  return treefold::runtime::exact_dot_of(x, y, count, result, comm);
}

int treefold_exact_dotf(const float* x, const float* y, MPI_Count count, float* result, MPI_Comm comm) {
  return treefold::runtime::exact_dot_of(x, y, count, result, comm);
}
