#include "errors.hpp"

#include <algorithm>

#include "board.hpp"

namespace programs {
namespace {

MPI_Errhandler own_handler = MPI_ERRHANDLER_NULL;

void on_error(MPI_Comm*, int* code, ...) {
  std::string text(MPI_MAX_ERROR_STRING, ' ');
  int length = 0;
  MPI_Error_string(*code, text.data(), &length);
  text.resize(length);
  std::replace(text.begin(), text.end(), '\n', ' ');
  log_fault("error", text);
}

}  // namespace

void install_error_handler() {
  MPI_Comm_create_errhandler(on_error, &own_handler);
  for (MPI_Comm comm : {MPI_COMM_WORLD, MPI_COMM_SELF}) MPI_Comm_set_errhandler(comm, own_handler);
}

MPI_Errhandler error_handler() { return own_handler; }

void check_error_handlers() {
  for (MPI_Comm comm : {MPI_COMM_WORLD, MPI_COMM_SELF}) {
    MPI_Errhandler handler = MPI_ERRHANDLER_NULL;
    MPI_Comm_get_errhandler(comm, &handler);
    if (handler != own_handler) log_fault("handler", "the program's error handler was replaced");
    MPI_Errhandler_free(&handler);
  }
}

}  // namespace programs
