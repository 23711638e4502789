# Named as the drop-in's tests are, so that scripts/matrix runs them under each library. A sanitizer's library
# would have to be preloaded as well.
treefold_sibling_wrapper(mpicc mpicc)
if(mpicc AND NOT CMAKE_CXX_FLAGS_DEBUG MATCHES "-fsanitize")
  foreach(case IN ITEMS tool_without_collectives tool_with_collectives own_names shim_and_stubs off_means_off
                        silent_launcher ways_of_linking)
    add_test(NAME drop_in.neighbours.${case}
             COMMAND ${CMAKE_CURRENT_LIST_DIR}/neighbours_test ${case} ${TREEFOLD_LAUNCH} ${PROJECT_BINARY_DIR} ${mpicc})
    set_tests_properties(drop_in.neighbours.${case} PROPERTIES TIMEOUT 120 SKIP_RETURN_CODE 77 LABELS mpi)
  endforeach()
endif()
