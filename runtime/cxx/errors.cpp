#include "runtime/cxx/errors.hpp"

#include "runtime/comm/admission.hpp"
#include "runtime/platform/message.hpp"
#include "treefold/detail/calls.hpp"

namespace treefold::runtime {

void reject(MPI_Comm comm, int code, const std::string& cause) {
  if (comm == MPI_COMM_NULL) comm = MPI_COMM_WORLD;
  MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
  PMPI_Comm_get_errhandler(comm, &handler);
  if (handler == MPI_ERRORS_ARE_FATAL) say(cause);
  if (handler != MPI_ERRHANDLER_NULL) PMPI_Errhandler_free(&handler);
  PMPI_Comm_call_errhandler(comm, code);
  throw Error(code, cause);
}

Session& session_or_error(MPI_Comm comm, CallMode mode) try {
  if (comm == MPI_COMM_NULL) throw planner::InputError("the communicator is MPI_COMM_NULL");
  return session_of(comm, mode);
} catch (const planner::InputError& error) {
  reject(comm, MPI_ERR_COMM, error.what());
}

}  // namespace treefold::runtime

void treefold::detail::throw_error(int code) {
  std::array<char, MPI_MAX_ERROR_STRING> text{};
  int length = 0;
  PMPI_Error_string(code, text.data(), &length);
  throw Error(code, text.data());
}
