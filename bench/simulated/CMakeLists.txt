if(TREEFOLD_SIMGRID)
  add_executable(paced_reduces paced_reduces.cpp)
  target_link_libraries(paced_reduces PRIVATE treefold::treefold fmt::fmt)
endif()
