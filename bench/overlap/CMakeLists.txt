if(TARGET treefold_pmpi)
  add_executable(overlap_bench overlap_bench.cpp)
  target_link_libraries(overlap_bench PRIVATE treefold::pmpi treefold_planner)
endif()
