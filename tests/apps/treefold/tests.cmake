find_package(Python3 3.9 QUIET COMPONENTS Interpreter)
if(Python3_FOUND)
  foreach(part IN ITEMS plan run show usage site cluster browser)
    add_test(NAME command.${part} COMMAND ${Python3_EXECUTABLE} -B ${CMAKE_CURRENT_LIST_DIR}/${part}_test.py)
    set_tests_properties(command.${part} PROPERTIES TIMEOUT 300 SKIP_RETURN_CODE 77
                         ENVIRONMENT "COMMAND_UNDER_TEST=$<TARGET_FILE:treefold_command>;LAUNCH=${TREEFOLD_LAUNCH}")
  endforeach()
  set_tests_properties(command.run PROPERTIES PROCESSORS 4 LABELS mpi)
endif()
