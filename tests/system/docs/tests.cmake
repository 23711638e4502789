find_package(Python3 3.9 QUIET COMPONENTS Interpreter)
# The examples call the mpiexec on the PATH, and are written for Open MPI's.
if(Python3_FOUND AND TREEFOLD_OPEN_MPI)
  file(GLOB_RECURSE pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/*.md)
  file(GLOB readme CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/README.md)
  foreach(page IN LISTS readme pages)
    file(STRINGS ${page} marks REGEX "^ *<!-- test -->$")
    file(RELATIVE_PATH name ${PROJECT_SOURCE_DIR} ${page})
    if(marks)
      add_test(NAME examples.${name}
               COMMAND sh -c ". scripts/lib/one-host.sh && exec \"$@\"" sh ${Python3_EXECUTABLE}
                       ${CMAKE_CURRENT_LIST_DIR}/run_examples.py ${page} ${PROJECT_BINARY_DIR} $<TARGET_FILE:plain_program>
               WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
      set_tests_properties(examples.${name} PROPERTIES TIMEOUT 300 PROCESSORS 2)
    endif()
  endforeach()
endif()
