treefold_add_mpi_test(calls_test FOLDERS runtime/call LIBRARIES treefold RANKS 1 2 5)
treefold_add_mpi_run(calls_test.mpi_transport RANKS 3 ENVIRONMENT TREEFOLD_TRANSPORT=mpi COMMAND $<TARGET_FILE:calls_test>)
treefold_add_mpi_run(calls_test.progress_thread RANKS 3 ENVIRONMENT TREEFOLD_PROGRESS_THREAD=1
                     COMMAND $<TARGET_FILE:calls_test> --threads)
