set(here ${CMAKE_CURRENT_LIST_DIR})
treefold_sources(sources system/reductions/rig)
add_library(reduction_rig STATIC ${sources})
target_link_libraries(reduction_rig PUBLIC GTest::gtest MPI::MPI_CXX)
target_include_directories(reduction_rig PUBLIC ${PROJECT_SOURCE_DIR}/runtime/include)
target_compile_options(reduction_rig PRIVATE -O0)

treefold_add_mpi_test(results_test FOLDERS system/reductions/results LIBRARIES reduction_rig treefold_runtime RANKS 1 2 3 5 8 13)
set(results $<TARGET_FILE:results_test>)
treefold_add_mpi_run(results_test.mpi_only RANKS 2 ENVIRONMENT TREEFOLD_TRANSPORT=mpi COMMAND ${results})
treefold_add_mpi_run(results_test.scattered_hosts RANKS 8 COMMAND ${here}/rig/on_hosts abacbaad ${results})

treefold_add_mpi_test(lifetimes_test FOLDERS system/reductions/lifetimes LIBRARIES reduction_rig treefold RANKS 2 THREADS
                      ENVIRONMENT TREEFOLD_LEARN=1)
# These spin on two cores and would crawl beside other tests.
set_tests_properties(lifetimes_test.2 PROPERTIES RUN_SERIAL ON)

# The drop-in lets a communicator's first request be planned. The offload and the saved rule must be ignored.
set(anywhere TREEFOLD_REPRODUCIBLE=anywhere LD_PRELOAD=$<TARGET_FILE:treefold_pmpi>)
treefold_add_mpi_test(placements_test FOLDERS system/reductions/placements LIBRARIES treefold RANKS 6 ENVIRONMENT ${anywhere})
add_dependencies(placements_test treefold_pmpi)
set(placements aaabbb ababab abcdef aabbbc)
set(settings TREEFOLD_NETWORK=offload TREEFOLD_PLAN=${here}/placements/forward.json TREEFOLD_LEARN=0 TREEFOLD_PROFILE=measure)
foreach(hosts setting IN ZIP_LISTS placements settings)
  treefold_add_mpi_run(placements_test.${hosts} RANKS 6 ENVIRONMENT ${anywhere} ${setting}
                       COMMAND ${here}/rig/on_hosts ${hosts} $<TARGET_FILE:placements_test>)
endforeach()

add_executable(scenarios ${here}/jobs/scenarios.cpp)
target_link_libraries(scenarios PRIVATE reduction_rig treefold)
target_compile_options(scenarios PRIVATE -O0)
add_dependencies(scenarios treefold_pmpi treefold_command)
add_dependencies(mpi_tests scenarios)

set(cases settings settings_differ bad_files files_differ checking cxx_calls_are_observed watchdog during_finalize killed_rank)
if(TREEFOLD_OPEN_MPI)  # MPICH itself cannot start without room in /dev/shm
  list(APPEND cases shared_memory_full)
endif()
foreach(case IN LISTS cases)
  add_test(NAME job.${case} COMMAND ${here}/jobs/job_test ${case} ${TREEFOLD_LAUNCH} $<TARGET_FILE:scenarios>
                                    $<TARGET_FILE:treefold_command> $<TARGET_FILE:treefold_pmpi>)
  set_tests_properties(job.${case} PROPERTIES TIMEOUT 120 SKIP_RETURN_CODE 77 PROCESSORS 3 LABELS mpi)
endforeach()
