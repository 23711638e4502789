treefold_add_mpi_test(cpp_test FOLDERS runtime/cxx LIBRARIES treefold_runtime RANKS 1 2 3 5 8)
set(program $<TARGET_FILE:cpp_test> --gtest_filter=-*Gibibytes*)
treefold_add_mpi_run(cpp_test.mpi_only RANKS 2 5 ENVIRONMENT TREEFOLD_TRANSPORT=mpi COMMAND ${program})
treefold_add_mpi_run(cpp_test.progress_thread RANKS 2 ENVIRONMENT TREEFOLD_PROGRESS_THREAD=1
                     COMMAND ${program} --threads)
