foreach(case IN ITEMS find_package pkg_config fetch_content archives)
  add_test(NAME package.${case} COMMAND ${CMAKE_CURRENT_LIST_DIR}/package_test ${case} ${TREEFOLD_LAUNCH}
                                        ${PROJECT_BINARY_DIR} ${MPI_CXX_COMPILER})
  set_tests_properties(package.${case} PROPERTIES TIMEOUT 600)
endforeach()
# It compiles the libraries again, so start it first.
set_tests_properties(package.fetch_content PROPERTIES COST 1000)
