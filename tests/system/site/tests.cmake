add_dependencies(drop_in_programs treefold_site)

# Named as the drop-in's tests are, so that scripts/matrix runs them under each library. A sanitizer's library
# would have to be preloaded as well.
if(NOT CMAKE_CXX_FLAGS_DEBUG MATCHES "-fsanitize")
  foreach(case IN ITEMS every_name shells_and_compilers probes stubs own_mpi users_own_drop_in listed_builds
                        one_site_file planted_files other_mpi)
    add_test(NAME drop_in.site.${case} COMMAND ${CMAKE_CURRENT_LIST_DIR}/site_test ${case} ${TREEFOLD_LAUNCH}
                                               ${PROJECT_BINARY_DIR} $<IF:$<BOOL:${TREEFOLD_OPEN_MPI}>,mpich,openmpi>)
    set_tests_properties(drop_in.site.${case} PROPERTIES TIMEOUT 120 SKIP_RETURN_CODE 77 LABELS mpi)
  endforeach()
  set_tests_properties(drop_in.site.other_mpi PROPERTIES LABELS "mpi;beyond_abi")
endif()
