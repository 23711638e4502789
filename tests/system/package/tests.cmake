foreach(case IN ITEMS find_package pkg_config fetch_content module_file lmod archives)
  add_test(NAME package.${case} COMMAND ${CMAKE_CURRENT_LIST_DIR}/package_test ${case} ${TREEFOLD_LAUNCH}
                                        ${PROJECT_BINARY_DIR} ${MPI_CXX_COMPILER})
  set_tests_properties(package.${case} PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77)
endforeach()

find_package(Python3 3.9 QUIET COMPONENTS Interpreter)
if(Python3_FOUND)
  add_test(NAME package.spack COMMAND ${Python3_EXECUTABLE} -B ${CMAKE_CURRENT_LIST_DIR}/spack_test.py ${MPI_CXX_COMPILER})
endif()
