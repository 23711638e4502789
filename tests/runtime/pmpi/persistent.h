/* PERSISTENT(Allreduce) is this MPI's name for the persistent form, if it has one. */
#ifndef TREEFOLD_TESTS_PERSISTENT_H
#define TREEFOLD_TESTS_PERSISTENT_H

#include <mpi.h>

#if MPI_VERSION >= 4 || (defined(OPEN_MPI) && OMPI_MAJOR_VERSION >= 5)
#define PERSISTENT(name) MPI_##name##_init
#elif defined(OPEN_MPI)
#include <mpi-ext.h>
#define PERSISTENT(name) MPIX_##name##_init
#endif

#endif
