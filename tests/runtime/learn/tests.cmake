add_executable(long_job ${CMAKE_CURRENT_LIST_DIR}/long_job.cpp)
target_link_libraries(long_job PRIVATE treefold GTest::gtest)
target_compile_options(long_job PRIVATE -O0)
add_dependencies(mpi_tests long_job)

set(cases named_hosts one_host turned_off too_short)
if(TREEFOLD_OPEN_MPI AND MPIEXEC_EXECUTABLE MATCHES "^/usr/")  # as scripts/emulate needs
  list(APPEND cases scattered_racks several_ranks_a_host only_requests)
endif()
foreach(case IN LISTS cases)
  add_test(NAME learning.${case} COMMAND ${CMAKE_CURRENT_LIST_DIR}/learning_test ${case} ${TREEFOLD_LAUNCH}
                                         $<TARGET_FILE:long_job> $<TARGET_FILE:treefold_command>)
  set_tests_properties(learning.${case} PROPERTIES TIMEOUT 300 SKIP_RETURN_CODE 77 PROCESSORS 3 LABELS mpi)
endforeach()

treefold_add_test(trial_test FOLDERS runtime/learn/trial LIBRARIES treefold_planner)
target_sources(trial_test PRIVATE ${PROJECT_SOURCE_DIR}/runtime/session/trial.cpp)
