# scripts/emulate compiles its own copy, so that it needs no build. This one is for the compiler's warnings and the linters.
add_executable(delay_switch delay_switch.cpp)

add_library(offload_mpi MODULE offload_mpi.cpp)
target_link_libraries(offload_mpi PRIVATE MPI::MPI_CXX ${CMAKE_DL_LIBS})
