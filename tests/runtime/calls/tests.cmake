treefold_add_mpi_test(calls_test FOLDERS runtime/calls LIBRARIES treefold RANKS 1 2 5
                      ENVIRONMENT TREEFOLD_LEARN=0)  # a review allocates
treefold_add_mpi_run(calls_test.mpi_transport RANKS 3 ENVIRONMENT TREEFOLD_TRANSPORT=mpi TREEFOLD_LEARN=0
                     COMMAND $<TARGET_FILE:calls_test>)
treefold_add_mpi_run(calls_test.progress_thread RANKS 3 ENVIRONMENT TREEFOLD_PROGRESS_THREAD=1 TREEFOLD_LEARN=0
                     COMMAND $<TARGET_FILE:calls_test> --threads)
