foreach(job IN ITEMS long_job race_job)
  add_executable(${job} ${CMAKE_CURRENT_LIST_DIR}/${job}.cpp)
  target_link_libraries(${job} PRIVATE treefold_runtime GTest::gtest)
  target_compile_options(${job} PRIVATE -O0)
  add_dependencies(mpi_tests ${job})
endforeach()

set(cases named_hosts one_host turned_off too_short stock_in_the_race offload dropped_report)
if(TREEFOLD_OPEN_MPI)  # MPICH spins while it waits, so six ranks would crawl
  list(APPEND cases keeps_a_faster_plan drops_a_slower_plan only_requests)
endif()
if(TREEFOLD_OPEN_MPI AND MPIEXEC_EXECUTABLE MATCHES "^/usr/")  # as scripts/emulate needs
  list(APPEND cases scattered_racks)
endif()
foreach(case IN LISTS cases)
  add_test(NAME learning.${case} COMMAND ${CMAKE_CURRENT_LIST_DIR}/learning_test ${case} ${TREEFOLD_LAUNCH}
                                         $<TARGET_FILE:long_job> $<TARGET_FILE:treefold_command>
                                         $<TARGET_FILE:race_job>)
  set_tests_properties(learning.${case} PROPERTIES TIMEOUT 120 SKIP_RETURN_CODE 77 PROCESSORS 3 LABELS mpi)
endforeach()
