# `launch RANKS [NAME=VALUE...] PROGRAM [ARGUMENT...]`, for tests that start jobs of their own.
set(TREEFOLD_LAUNCH ${PROJECT_BINARY_DIR}/tests/launch)
configure_file(${CMAKE_CURRENT_LIST_DIR}/launch.in ${TREEFOLD_LAUNCH} @ONLY
               FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE WORLD_READ WORLD_EXECUTE)

add_library(treefold_mpi_main STATIC ${CMAKE_CURRENT_LIST_DIR}/mpi_main.cpp)
target_link_libraries(treefold_mpi_main PUBLIC GTest::gmock GTest::gtest MPI::MPI_CXX)
target_compile_options(treefold_mpi_main PUBLIC -O0)

# What the tests labelled mpi need. A build for a second MPI library makes only this.
add_custom_target(mpi_tests)
add_dependencies(mpi_tests treefold_command treefold_bench)

# treefold_add_mpi_run(NAME RANKS n... [ENVIRONMENT NAME=VALUE...] COMMAND program [argument...])
# One CTest entry, NAME.n, for each rank count.
function(treefold_add_mpi_run name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "RANKS;ENVIRONMENT;COMMAND")
  cmake_host_system_information(RESULT cores QUERY NUMBER_OF_LOGICAL_CORES)
  foreach(ranks IN LISTS arg_RANKS)
    if(NOT TREEFOLD_OPEN_MPI AND ranks GREATER 3 AND ranks GREATER cores)
      continue()  # MPICH spins while it waits
    endif()
    add_test(NAME ${name}.${ranks} COMMAND ${TREEFOLD_LAUNCH} ${ranks} ${arg_ENVIRONMENT} ${arg_COMMAND})
    set_tests_properties(${name}.${ranks} PROPERTIES TIMEOUT 300 PROCESSORS ${ranks} LABELS mpi)
  endforeach()
endfunction()

# treefold_add_mpi_test(NAME FOLDERS folder... LIBRARIES library... RANKS n... [THREADS] [ENVIRONMENT ...])
# A GoogleTest program whose tests run on all ranks at once. THREADS asks for MPI_THREAD_MULTIPLE.
function(treefold_add_mpi_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "THREADS" "" "FOLDERS;LIBRARIES;RANKS;ENVIRONMENT")
  treefold_sources(sources ${arg_FOLDERS})
  add_executable(${name} ${sources})
  add_dependencies(mpi_tests ${name})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} treefold_mpi_main)
  target_compile_definitions(${name} PRIVATE TREEFOLD_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  treefold_add_mpi_run(${name} RANKS ${arg_RANKS} ENVIRONMENT ${arg_ENVIRONMENT}
                       COMMAND $<TARGET_FILE:${name}> $<$<BOOL:${arg_THREADS}>:--threads>)
endfunction()
