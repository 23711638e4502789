treefold_add_test(token_test SEARCHES FOLDERS planner/token/unit LIBRARIES treefold_token)
treefold_add_mpi_test(relay_test FOLDERS planner/token/mpi LIBRARIES treefold_token treefold_runtime RANKS 6)
add_test(NAME schedule_command
         COMMAND ${CMAKE_CURRENT_LIST_DIR}/command_test $<TARGET_FILE:treefold_command> ${TREEFOLD_LAUNCH})
set_tests_properties(schedule_command PROPERTIES TIMEOUT 120 LABELS mpi)
