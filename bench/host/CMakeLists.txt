if(NOT TREEFOLD_SIMGRID)
  add_executable(host_bench host_bench.cpp)
  target_link_libraries(host_bench PRIVATE treefold_runtime)
endif()
