# Threads stand in for ranks, so that ThreadSanitizer sees both ends of the shared-memory protocol.
treefold_add_test(transport_test FOLDERS runtime/transport LIBRARIES MPI::MPI_CXX Threads::Threads)
set(transport ${PROJECT_SOURCE_DIR}/runtime/transport)
target_sources(transport_test PRIVATE ${transport}/board.cpp ${transport}/channel.cpp ${transport}/direct_copy.cpp
               ${transport}/memory_links.cpp ${transport}/mismatch.cpp ${transport}/pool.cpp
               ${PROJECT_SOURCE_DIR}/runtime/operators/type_map.cpp)
