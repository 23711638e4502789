# FindMPI takes the first mpiexec on the PATH, which with two MPI libraries installed may be the other one's.
# Prefer the one beside the chosen compiler wrapper and with its suffix: mpicxx.mpich -> mpiexec.mpich.
function(treefold_find_launcher)
  find_program(wrapper NAMES ${MPI_CXX_COMPILER} mpicxx NO_CACHE)
  # Debian's mpicxx and mpiexec are separate alternatives, which lead to names with a suffix.
  while(IS_SYMLINK "${wrapper}" AND NOT wrapper MATCHES "\\.[a-z]+$")
    file(READ_SYMLINK ${wrapper} target)
    if(NOT IS_ABSOLUTE ${target})
      break()
    endif()
    set(wrapper ${target})
  endwhile()
  cmake_path(GET wrapper PARENT_PATH folder)
  cmake_path(GET wrapper EXTENSION suffix)
  find_program(MPIEXEC_EXECUTABLE NAMES mpiexec${suffix} HINTS ${folder})
endfunction()
if(NOT MPIEXEC_EXECUTABLE AND (MPI_CXX_COMPILER OR NOT (MPI_HOME OR DEFINED ENV{MPI_HOME})))
  treefold_find_launcher()
endif()

# Sets OUT to the same MPI library's compiler wrapper for another language: mpicxx.mpich -> mpicc.mpich.
function(treefold_sibling_wrapper out name)
  find_program(wrapper ${MPI_CXX_COMPILER} NO_CACHE)
  string(REGEX REPLACE "mpi(cxx|c\\+\\+|CC)([^/]*)$" "${name}\\2" sibling "${wrapper}")
  if(sibling STREQUAL wrapper OR NOT EXISTS ${sibling})
    set(sibling "")
  endif()
  set(${out} "${sibling}" PARENT_SCOPE)
endfunction()

# Sets OUT to a command that builds Fortran for the same MPI library, or to nothing. It defines AS_EXTENSION where the
# persistent collectives have MPIX_ names.
function(treefold_fortran_command out)
  set(${out} "" PARENT_SCOPE)
  treefold_sibling_wrapper(compiler mpif90)
  find_program(TREEFOLD_GFORTRAN gfortran)
  if(NOT compiler OR NOT TREEFOLD_GFORTRAN)
    return()
  endif()
  cmake_path(GET compiler PARENT_PATH folder)
  # mpif.h declares no interfaces, so one name is called with buffers of several types.
  set(command ${compiler} -fallow-argument-mismatch -ffree-line-length-none -Wl,-rpath,${folder}/../lib)
  set(CMAKE_REQUIRED_LIBRARIES MPI::MPI_CXX)
  check_cxx_symbol_exists(MPI_Allreduce_init mpi.h TREEFOLD_HAS_ALLREDUCE_INIT)
  if(TREEFOLD_OPEN_MPI AND NOT TREEFOLD_HAS_ALLREDUCE_INIT)
    list(APPEND command -DAS_EXTENSION)
  endif()
  set(${out} ${command} PARENT_SCOPE)
endfunction()
