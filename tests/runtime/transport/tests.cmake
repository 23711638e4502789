# Threads stand in for ranks, so that ThreadSanitizer sees both ends of the shared-memory protocol.
treefold_add_test(transport_test FOLDERS runtime/transport LIBRARIES MPI::MPI_CXX Threads::Threads)
