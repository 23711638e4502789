# What the command concludes from a Profile. Programs never load it.
treefold_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(treefold_advice STATIC ${sources})
target_link_libraries(treefold_advice PUBLIC treefold_inputs)
