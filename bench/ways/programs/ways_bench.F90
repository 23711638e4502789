! Makes the benchmark's calls through mpif.h, which suits every compiler. See foreign/foreign_caller.cpp.
#ifdef AS_EXTENSION
#define MPI_Allreduce_init MPIX_Allreduce_init
#define MPI_Reduce_init MPIX_Reduce_init
#define MPI_Reduce_scatter_init MPIX_Reduce_scatter_init
#define MPI_Reduce_scatter_block_init MPIX_Reduce_scatter_block_init
#define MPI_Scan_init MPIX_Scan_init
#define MPI_Exscan_init MPIX_Exscan_init
#endif

module fortran_caller
  use, intrinsic :: iso_c_binding
  implicit none
  include 'mpif.h'

  enum, bind(c)
    enumerator :: allreduce, reduce, reduce_scatter, reduce_scatter_block, scan, exscan, bcast, barrier
  end enum
  enum, bind(c)
    enumerator :: blocking, non_blocking, in_flight, persistent
  end enum

  type, bind(c) :: step
    integer(c_int) :: routine, count, root, type, op, comm
    type(c_ptr) :: counts, send, receive
    integer(c_size_t) :: bytes
  end type

  type, bind(c) :: foreign_functions
    type(c_funptr) :: prepare, run, forget
    integer(c_int) :: has_persistent_calls, is_fortran
  end type

  interface
    integer(c_int) function ways_sweep(words, length, functions) bind(c)
      import
      character(kind=c_char) :: words(*)
      integer(c_int), value :: length
      type(foreign_functions) :: functions
    end function
  end interface

  type(step), allocatable :: steps(:)
  integer, allocatable :: requests(:)
  integer :: form, at_once

contains

  subroutine call_with(s, send, receive, counts, request)
    type(step), intent(in) :: s
    integer :: send, receive, counts, request, e
    if (form == blocking) then
      select case (s%routine)
      case (allreduce); call MPI_Allreduce(send, receive, s%count, s%type, s%op, s%comm, e)
      case (reduce); call MPI_Reduce(send, receive, s%count, s%type, s%op, s%root, s%comm, e)
      case (reduce_scatter); call MPI_Reduce_scatter(send, receive, counts, s%type, s%op, s%comm, e)
      case (reduce_scatter_block); call MPI_Reduce_scatter_block(send, receive, s%count, s%type, s%op, s%comm, e)
      case (scan); call MPI_Scan(send, receive, s%count, s%type, s%op, s%comm, e)
      case (exscan); call MPI_Exscan(send, receive, s%count, s%type, s%op, s%comm, e)
      case (bcast); call MPI_Bcast(receive, s%count, s%type, s%root, s%comm, e)
      case (barrier); call MPI_Barrier(s%comm, e)
      end select
    else if (form /= persistent) then
      select case (s%routine)
      case (allreduce); call MPI_Iallreduce(send, receive, s%count, s%type, s%op, s%comm, request, e)
      case (reduce); call MPI_Ireduce(send, receive, s%count, s%type, s%op, s%root, s%comm, request, e)
      case (reduce_scatter); call MPI_Ireduce_scatter(send, receive, counts, s%type, s%op, s%comm, request, e)
      case (reduce_scatter_block)
        call MPI_Ireduce_scatter_block(send, receive, s%count, s%type, s%op, s%comm, request, e)
      case (scan); call MPI_Iscan(send, receive, s%count, s%type, s%op, s%comm, request, e)
      case (exscan); call MPI_Iexscan(send, receive, s%count, s%type, s%op, s%comm, request, e)
      end select
#if HAS_PERSISTENT_CALLS
    else
      associate (n => s%count, info => MPI_INFO_NULL)
        select case (s%routine)
        case (allreduce); call MPI_Allreduce_init(send, receive, n, s%type, s%op, s%comm, info, request, e)
        case (reduce); call MPI_Reduce_init(send, receive, n, s%type, s%op, s%root, s%comm, info, request, e)
        case (reduce_scatter)
          call MPI_Reduce_scatter_init(send, receive, counts, s%type, s%op, s%comm, info, request, e)
        case (reduce_scatter_block)
          call MPI_Reduce_scatter_block_init(send, receive, n, s%type, s%op, s%comm, info, request, e)
        case (scan); call MPI_Scan_init(send, receive, n, s%type, s%op, s%comm, info, request, e)
        case (exscan); call MPI_Exscan_init(send, receive, n, s%type, s%op, s%comm, info, request, e)
        end select
      end associate
#endif
    end if
  end subroutine

  subroutine make_call(i)
    integer, value :: i
    integer, pointer :: send, receive, counts
    call c_f_pointer(steps(i)%receive, receive)
    call c_f_pointer(steps(i)%counts, counts)
    if (c_associated(steps(i)%send)) then
      call c_f_pointer(steps(i)%send, send)
      call call_with(steps(i), send, receive, counts, requests(i))
    else
      call call_with(steps(i), MPI_IN_PLACE, receive, counts, requests(i))
    end if
  end subroutine

  subroutine prepare(new_steps, count, new_form, new_at_once) bind(c, name='fortran_prepare')
    integer(c_int), value :: count, new_form, new_at_once
    type(step), intent(in) :: new_steps(count)
    integer :: i
    steps = new_steps
    form = new_form
    at_once = new_at_once
    allocate (requests(count))
    if (form /= persistent) return
    do i = 1, count
      call make_call(i)
    end do
  end subroutine

  subroutine run(first, count, laps) bind(c, name='fortran_run')
    integer(c_int), value :: first, count, laps
    integer :: lap, i, e
    do lap = 1, laps
      do i = first + 1, first + count
        if (form == persistent) then
          call MPI_Start(requests(i), e)
        else
          call make_call(i)
        end if
        if (form == in_flight) then
          if (mod(i, at_once) == 0) call MPI_Waitall(at_once, requests(i - at_once + 1), MPI_STATUSES_IGNORE, e)
        else if (form /= blocking) then
          call MPI_Wait(requests(i), MPI_STATUS_IGNORE, e)
        end if
      end do
    end do
  end subroutine

  subroutine forget() bind(c, name='fortran_forget')
    integer :: i, e
    do i = 1, merge(size(requests), 0, form == persistent)
      call MPI_Request_free(requests(i), e)
    end do
    deallocate (requests)
  end subroutine
end module

program ways_bench
  use fortran_caller
  implicit none
  character(len=4096) :: word
  character(len=:), allocatable :: words
  integer :: i, status, e

  words = ''
  do i = 0, command_argument_count()
    call get_command_argument(i, word)
    words = words // trim(word) // c_null_char
  end do
  call MPI_Init(e)
  status = ways_sweep(words, len(words), &
                      foreign_functions(c_funloc(prepare), c_funloc(run), c_funloc(forget), HAS_PERSISTENT_CALLS, 1))
  call MPI_Finalize(e)
  if (status /= 0) error stop 1
end program
