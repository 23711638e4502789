#pragma once

#include <mpi.h>

namespace programs {

// Makes MPI's errors faults, on the world and on MPI_COMM_SELF.
void install_error_handler();
MPI_Errhandler error_handler();
// Logs a fault unless both still have it.
void check_error_handlers();

}  // namespace programs
