# The files that cluster owners have. Only the command reads them, so programs never load zlib.
treefold_sources(sources ${CMAKE_CURRENT_SOURCE_DIR})
add_library(treefold_inputs STATIC ${sources})
target_link_libraries(treefold_inputs PUBLIC treefold_planner)
treefold_optional_library(treefold_inputs ZLIB zlib "gzipped files")
treefold_optional_library(treefold_inputs YAML yaml-cpp "Slurm's topology.yaml")
