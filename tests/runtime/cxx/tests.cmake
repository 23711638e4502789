treefold_add_mpi_test(cpp_test FOLDERS runtime/cxx LIBRARIES treefold_runtime RANKS 1 2 3 5 8)
set(program $<TARGET_FILE:cpp_test> --gtest_filter=-*Gibibytes*)
treefold_add_mpi_run(cpp_test.mpi_only RANKS 2 5 ENVIRONMENT TREEFOLD_TRANSPORT=mpi COMMAND ${program})
treefold_add_mpi_run(cpp_test.progress_thread RANKS 2 ENVIRONMENT TREEFOLD_PROGRESS_THREAD=1
                     COMMAND ${program} --threads)

# As system headers, which is how CMake gives them to a user's project.
list(TRANSFORM MPI_CXX_INCLUDE_DIRS PREPEND -isystem OUTPUT_VARIABLE mpi_headers)
list(TRANSFORM MPI_CXX_COMPILE_DEFINITIONS PREPEND -D OUTPUT_VARIABLE mpi_macros)
add_test(NAME cpp_refusals
         COMMAND ${CMAKE_CURRENT_LIST_DIR}/refusals/refusals_test ${CMAKE_CURRENT_LIST_DIR}/refusals/lexicographic.cpp
                 ${CMAKE_CXX_COMPILER} -isystem ${PROJECT_SOURCE_DIR}/runtime/include ${mpi_headers} ${mpi_macros})
