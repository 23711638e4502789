# What a site preloads into every process. Like the drop-in, it needs neither MPI nor the C++ library.
treefold_sources(sources .)
add_library(treefold_site MODULE ${sources} ../loader/module.cpp ../loader/redirection.cpp ../loader/trust.cpp
            ../loader/fortran_bindings.cpp)
target_compile_definitions(treefold_site PRIVATE TREEFOLD_DROP_IN="$<TARGET_SONAME_FILE_NAME:treefold_pmpi>")
# A relay reads words of its caller's frame that may be no arguments. A tail call could write them back, and a
# sanitizer's library would have to be loaded ahead of this one.
target_compile_options(treefold_site PRIVATE -fno-exceptions -fno-threadsafe-statics -fno-optimize-sibling-calls
                       -fno-sanitize=all)
set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_link_options(treefold_site PRIVATE -fno-sanitize=all LINKER:--version-script=${exports},--as-needed)
set_target_properties(treefold_site PROPERTIES LINK_DEPENDS ${exports})
target_link_libraries(treefold_site PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
add_dependencies(treefold_site treefold_pmpi)
