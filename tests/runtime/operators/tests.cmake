treefold_add_mpi_test(kernels_test FOLDERS runtime/operators LIBRARIES treefold_runtime RANKS 1)
