! reductions.c in Fortran, through the binding that MPIF_H, USE_MPI or USE_MPI_F08 selects.
#ifdef USE_MPI_F08
#define HANDLE(kind) type(kind)
#define STATUS
#else
#define HANDLE(kind) integer
#define STATUS , error
#endif

#ifndef AS_EXTENSION
#define ALLREDUCE_INIT MPI_Allreduce_init
#else
#define ALLREDUCE_INIT MPIX_Allreduce_init
#endif

module binding
#if defined(USE_MPI_F08)
  use mpi_f08
#ifdef AS_EXTENSION
  use mpi_f08_ext
#endif
#elif defined(USE_MPI)
  use mpi
#else
  include 'mpif.h'
#endif
end module

module checks
  use binding
  use iso_c_binding, only: c_ptr, c_f_pointer
  implicit none
  HANDLE(MPI_Datatype) :: pair
contains
  subroutine expect(what, holds)
    character(*), intent(in) :: what
    logical, intent(in) :: holds
    if (.not. holds) error stop 'wrong result from '//what
  end subroutine

#ifdef USE_MPI_F08
  subroutine keep_first(in_address, inout_address, count, datatype)
    type(c_ptr), value :: in_address, inout_address
    integer :: count
    integer, pointer :: in(:), inout(:)
    type(MPI_Datatype) :: datatype
    call c_f_pointer(in_address, in, [2*count])
    call c_f_pointer(inout_address, inout, [2*count])
#else
  subroutine keep_first(in, inout, count, datatype)
    integer :: count, in(2*count), inout(2*count), datatype
#endif
    call expect('the operator''s datatype', datatype == pair)
    inout = in
  end subroutine
end module

program reductions
  use checks
  implicit none
  HANDLE(MPI_Op) :: first
  integer :: error, rank, ranks, total, i, mine(16), ones(16), got(2), place(2)
  double precision :: real_sum(1)
  logical :: all_first(1)

  call MPI_Init(error)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, error)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks, error)
  total = ranks*(ranks + 1)/2
  mine = [((rank + 1)*i, i=1, 16)]
  ones = 1
  call MPI_Type_contiguous(2, MPI_INTEGER, pair, error)
  call MPI_Type_commit(pair, error)
  call MPI_Op_create(keep_first, .false., first STATUS)

  real_sum = rank
  error = -1
  call MPI_Allreduce(MPI_IN_PLACE, real_sum, 1, MPI_DOUBLE_PRECISION, MPI_SUM, MPI_COMM_WORLD, error)
  call expect('MPI_Allreduce in place', error == MPI_SUCCESS .and. nint(real_sum(1)) == total - ranks)
  call MPI_Allreduce(mine, got, 1, pair, first, MPI_COMM_WORLD STATUS)
  call expect('MPI_Allreduce with a user operator', all(got == [1, 2]))

  place = [7, rank]
  call MPI_Reduce(place, got, 1, MPI_2INTEGER, MPI_MAXLOC, ranks - 1, MPI_COMM_WORLD STATUS)
  if (rank == ranks - 1) call expect('MPI_Reduce', all(got == [7, 0]))
  all_first = rank == 0
  if (rank == 0) then
    call MPI_Reduce(MPI_IN_PLACE, all_first, 1, MPI_LOGICAL, MPI_LAND, 0, MPI_COMM_WORLD STATUS)
    call expect('MPI_Reduce in place', all_first(1) .eqv. ranks == 1)
  else
    call MPI_Reduce(all_first, got, 1, MPI_LOGICAL, MPI_LAND, 0, MPI_COMM_WORLD STATUS)
  end if

  call MPI_Reduce_scatter(mine, got, ones, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD STATUS)
  call expect('MPI_Reduce_scatter', got(1) == total*(rank + 1))
  call MPI_Reduce_scatter(mine, got, ones, pair, first, MPI_COMM_WORLD STATUS)
  call expect('MPI_Reduce_scatter with a user operator', all(got == [2*rank + 1, 2*rank + 2]))
  call MPI_Reduce_scatter_block(mine, got, 1, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD STATUS)
  call expect('MPI_Reduce_scatter_block', got(1) == total*(rank + 1))
  call MPI_Reduce_scatter_block(MPI_IN_PLACE, mine, 1, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD STATUS)
  call expect('MPI_Reduce_scatter_block in place', mine(1) == total*(rank + 1))

  do i = 1, 2
    call MPI_Scan(mine(2:2), got, 1, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD STATUS)
    call expect('MPI_Scan', got(1) == (rank + 1)*(rank + 2))
    got = rank + 1
    call MPI_Exscan(MPI_IN_PLACE, got, 1, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD STATUS)
    call expect('MPI_Exscan in place', rank == 0 .or. got(1) == rank*(rank + 1)/2)
    got = rank
    call MPI_Bcast(got, 1, pair, ranks - i, MPI_COMM_WORLD STATUS)
    call expect('MPI_Bcast', all(got == ranks - i))
    call MPI_Barrier(MPI_COMM_WORLD STATUS)
  end do
#ifndef WITHOUT_REQUESTS
  if (command_argument_count() > 0) call use_requests()
#endif

  call MPI_Op_free(first STATUS)
  call expect('MPI_Op_free', first == MPI_OP_NULL)
  call MPI_Type_free(pair, error)
  call MPI_Finalize(error)
#ifndef WITHOUT_REQUESTS
contains
  subroutine use_requests()
    HANDLE(MPI_Request) :: requests(5)
    HANDLE(MPI_Op) :: brief
    integer, volatile :: input(16), results(2, 5)
    input = [((rank + 1)*i, i=1, 16)]
    call MPI_Op_create(keep_first, .false., brief STATUS)
    call MPI_Iallreduce(input, results(1, 1), 1, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD, requests(1) STATUS)
    call MPI_Iallreduce(input, results(1, 2), 1, pair, brief, MPI_COMM_WORLD, requests(2) STATUS)
    call MPI_Op_free(brief STATUS)
    call MPI_Ireduce(input, results(1, 3), 1, MPI_INTEGER, MPI_SUM, 0, MPI_COMM_WORLD, requests(3) STATUS)
    call MPI_Ireduce_scatter(input, results(1, 4), ones, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD, requests(4) STATUS)
    call MPI_Ireduce_scatter_block(input, results(1, 5), 1, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD, requests(5) STATUS)
    call MPI_Waitall(5, requests, MPI_STATUSES_IGNORE STATUS)
    call expect('MPI_Iallreduce', results(1, 1) == total .and. all(results(:, 2) == [1, 2]) .and. brief == MPI_OP_NULL)
    call expect('MPI_Ireduce', rank /= 0 .or. results(1, 3) == total)
    call expect('the non-blocking scatters', all(results(1, 4:5) == total*(rank + 1)))

    call ALLREDUCE_INIT(input, results, 1, MPI_INTEGER, MPI_SUM, MPI_COMM_WORLD, MPI_INFO_NULL, requests(1), error)
    do i = 1, 2
      input(1) = i
      if (i == 1) call MPI_Start(requests(1) STATUS)
      if (i == 2) call MPI_Startall(1, requests(1:1) STATUS)
      call MPI_Wait(requests(1), MPI_STATUS_IGNORE STATUS)
      call expect('a persistent allreduce', results(1, 1) == i*ranks)
    end do
    call MPI_Request_free(requests(1) STATUS)
    call expect('MPI_Request_free', requests(1) == MPI_REQUEST_NULL)
  end subroutine
#endif
end program
