# Only the command draws, so this stays out of the libraries that programs load.
treefold_sources(sources ${CMAKE_CURRENT_SOURCE_DIR} render)
add_library(treefold_pictures STATIC ${sources})
target_link_libraries(treefold_pictures PUBLIC treefold_token treefold_advice)
