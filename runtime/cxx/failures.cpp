#include "runtime/cxx/failures.hpp"

#include <fmt/format.h>

#include "treefold/types.hpp"

namespace treefold::runtime {

void FirstFailure::note_current_exception(Rank rank) {
  try {
    throw;
  } catch (const Failure& elsewhere) {
    failure_ = elsewhere;
    return;
  } catch (const std::exception& error) {
    failure_ = {rank, error.what()};
  } catch (...) {
    failure_ = {rank, {}};
  }
  own_ = std::current_exception();
}

void FirstFailure::rethrow() const {
  if (own_) std::rethrow_exception(own_);
  if (!failure_) return;
  throw Error(MPI_ERR_OTHER, fmt::format("an exception on rank {} ended the reduction{}{}", failure_->rank,
                                         failure_->what.empty() ? "" : ": ", failure_->what));
}

}  // namespace treefold::runtime
