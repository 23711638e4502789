# Each example compares its result with a serial one, and fails if they differ.
treefold_add_mpi_run(conjugate_gradients RANKS 1 2 3 7 COMMAND $<TARGET_FILE:conjugate_gradients>)
treefold_add_mpi_run(word_count RANKS 1 2 5
                     COMMAND $<TARGET_FILE:word_count> ${PROJECT_SOURCE_DIR}/docs/api.md ${CMAKE_CURRENT_LIST_FILE})
if(TARGET tall_skinny_qr)
  treefold_add_mpi_run(tall_skinny_qr RANKS 2 3 COMMAND $<TARGET_FILE:tall_skinny_qr>)
endif()
add_dependencies(mpi_tests conjugate_gradients word_count)
