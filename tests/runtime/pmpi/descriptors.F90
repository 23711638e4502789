! Calls the names under which Open MPI 6 takes buffers as descriptors. No older version has them, so built with
! -DBINDINGS this file stands in for its bindings.
#ifdef BINDINGS
subroutine MPI_Allreduce_f08ts(send, receive, count, datatype, op, comm, error)
  type(*), dimension(..) :: send, receive
  integer :: count, datatype, op, comm, error
  error = -1
end subroutine

subroutine MPI_Allreduce_FTS(send, receive, count, datatype, op, comm, error)
  type(*), dimension(..) :: send, receive
  integer :: count, datatype, op, comm, error
  error = -1
end subroutine
#else
program descriptors
  use mpi, only: MPI_Init, MPI_Finalize, MPI_Comm_size, MPI_COMM_WORLD, MPI_INTEGER, MPI_SUM, MPI_IN_PLACE
  implicit none
  abstract interface
    subroutine allreduce(send, receive, count, datatype, op, comm, error)
      type(*), dimension(..) :: send, receive
      integer :: count, datatype, op, comm, error
    end subroutine
  end interface
  procedure(allreduce) :: MPI_Allreduce_f08ts, MPI_Allreduce_FTS
  integer :: mine(4, 3), got(4, 3), one, ranks, error

  call MPI_Init(error)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
  mine = 2
  got = 0
  one = 1
  call MPI_Allreduce_f08ts(mine(:, 2:3), got(:, 1:2), 8, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD, error)
  if (error /= 0 .or. any(got(:, 1:2) /= 2 * ranks) .or. any(got(:, 3) /= 0)) error stop 'sections'
  call MPI_Allreduce_FTS(MPI_IN_PLACE, one, 1, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD, error)
  if (error /= 0 .or. one /= ranks) error stop 'a scalar in place'
  call MPI_Allreduce_f08ts(mine(1, :), got(1:3, 1), 3, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD, error)
  if (error /= -1) error stop 'a section with gaps should reach the stock binding'
  call MPI_Finalize(error)
end program
#endif
