function(treefold_add_api_bench name)
  add_executable(${name} ${name}.cpp)
  target_link_libraries(${name} PRIVATE ${ARGN})
endfunction()

if(TREEFOLD_SIMGRID)
  treefold_add_api_bench(simulated_objects_bench treefold_runtime)
  return()
endif()

treefold_add_api_bench(exact_bench treefold::treefold)
if(TREEFOLD_OPEN_MPI OR MPI_CXX_VERSION VERSION_GREATER_EQUAL 4)
  treefold_add_api_bench(calls_bench treefold::treefold)
endif()

# Boost's own CMake package stops the whole build if a component is missing. Debian builds Boost.MPI for Open MPI.
find_library(TREEFOLD_BOOST_MPI boost_mpi)
find_library(TREEFOLD_BOOST_SERIALIZATION boost_serialization)
mark_as_advanced(TREEFOLD_BOOST_MPI TREEFOLD_BOOST_SERIALIZATION)
if(TREEFOLD_BOOST_MPI AND TREEFOLD_BOOST_SERIALIZATION AND TREEFOLD_OPEN_MPI AND NOT CMAKE_DISABLE_FIND_PACKAGE_Boost)
  include(CheckCXXSourceCompiles)
  set(CMAKE_REQUIRED_LIBRARIES ${TREEFOLD_BOOST_MPI} ${TREEFOLD_BOOST_SERIALIZATION} MPI::MPI_CXX)
  check_cxx_source_compiles("#include <boost/mpi/environment.hpp>
                             #include <boost/serialization/map.hpp>
                             int main() { return boost::mpi::environment::initialized(); }" TREEFOLD_BOOST_MPI_WORKS)
  if(TREEFOLD_BOOST_MPI_WORKS)
    treefold_add_api_bench(objects_bench treefold::treefold ${TREEFOLD_BOOST_MPI} ${TREEFOLD_BOOST_SERIALIZATION})
  endif()
endif()
