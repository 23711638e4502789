treefold_add_mpi_test(calls_test FOLDERS runtime/call LIBRARIES treefold RANKS 1 2 5)
treefold_add_mpi_run(calls_test.mpi_transport RANKS 3 ENVIRONMENT TREEFOLD_TRANSPORT=mpi COMMAND $<TARGET_FILE:calls_test>)
treefold_add_mpi_run(calls_test.progress_thread RANKS 3 ENVIRONMENT TREEFOLD_PROGRESS_THREAD=1
                     COMMAND $<TARGET_FILE:calls_test> --threads)
treefold_add_mpi_run(calls_test.offload RANKS 2 ENVIRONMENT TREEFOLD_NETWORK=offload
                     COMMAND ${PROJECT_SOURCE_DIR}/tests/system/reductions/rig/on_hosts ab $<TARGET_FILE:calls_test>
                             --gtest_filter=*OnStockMpi*)
foreach(transport IN ITEMS auto mpi)
  treefold_add_mpi_run(calls_test.allocations.${transport} RANKS 1 2 3 5
                       ENVIRONMENT TREEFOLD_LEARN=0 TREEFOLD_TRANSPORT=${transport}
                       COMMAND $<TARGET_FILE:calls_test> --gtest_filter=*AllocatesNothing)
endforeach()
