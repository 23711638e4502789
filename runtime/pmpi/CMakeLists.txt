treefold_sources(sources .)
add_library(treefold_pmpi SHARED ${sources} ../loader/fortran_bindings.cpp ../loader/module.cpp)
add_library(treefold::pmpi ALIAS treefold_pmpi)
treefold_shared_library(treefold_pmpi)
set_target_properties(treefold_pmpi PROPERTIES EXPORT_NAME pmpi)

set(mpi_soname "")
foreach(library IN LISTS MPI_CXX_LIBRARIES)
  execute_process(COMMAND ${CMAKE_OBJDUMP} -pT ${library} OUTPUT_VARIABLE symbols ERROR_QUIET)
  if(NOT mpi_soname AND symbols MATCHES "\\.text[^\n]* PMPI_Get_version\n" AND symbols MATCHES "SONAME +([^\n]+)")
    set(mpi_soname ${CMAKE_MATCH_1})
  endif()
endforeach()

# libtreefold again, linked in another way, for the drop-in to load.
set(treefold_variants "" CACHE INTERNAL "")
function(treefold_variant name)
  add_library(${name} MODULE $<TARGET_OBJECTS:treefold_runtime_objects> $<TARGET_OBJECTS:treefold_groundwork> ${shared_only})
  target_link_libraries(${name} PRIVATE treefold_planner PkgConfig::HWLOC PkgConfig::HWY Threads::Threads ${CMAKE_DL_LIBS} ${ARGN})
  target_link_options(${name} PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/../exports.map,--as-needed)
  add_dependencies(treefold_pmpi ${name})
  set(treefold_variants ${treefold_variants} ${name} CACHE INTERNAL "")
endfunction()

# It names no MPI library, for the many that have MPICH's ABI under other file names.
if(NOT TREEFOLD_OPEN_MPI)
  treefold_variant(treefold_unbound)
endif()

# It has the C++ library within, which a C or Fortran program then need not load. It bears libtreefold's name, so that
# code which the program loads later shares it.
execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libstdc++.a OUTPUT_VARIABLE archive OUTPUT_STRIP_TRAILING_WHITESPACE)
if(IS_ABSOLUTE "${archive}" AND NOT CMAKE_CXX_FLAGS_DEBUG MATCHES "-fsanitize" AND NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize|-stdlib")
  treefold_variant(treefold_standalone MPI::MPI_CXX)
  target_link_options(treefold_standalone PRIVATE -static-libstdc++
                      LINKER:--gc-sections,--exclude-libs,libstdc++.a,-soname,$<TARGET_SONAME_FILE_NAME:treefold>)
endif()

# MPI's header, but not its library: see lookup.hpp.
target_include_directories(treefold_pmpi PRIVATE ../include)
target_include_directories(treefold_pmpi SYSTEM PRIVATE ${MPI_CXX_INCLUDE_DIRS})
target_compile_definitions(treefold_pmpi PRIVATE ${MPI_CXX_COMPILE_DEFINITIONS}
                           TREEFOLD_SONAME="$<TARGET_SONAME_FILE_NAME:treefold>"
                           TREEFOLD_MPI_SONAME="${mpi_soname}")
# It must not need the C++ library. Threads that race to initialise one of its statics store the same value.
target_compile_options(treefold_pmpi PRIVATE -fno-exceptions -fno-threadsafe-statics)
# One of its names must not reach another through a tool that has the same.
target_link_options(treefold_pmpi PRIVATE LINKER:-Bsymbolic-functions)
target_link_libraries(treefold_pmpi PRIVATE Threads::Threads ${CMAKE_DL_LIBS} INTERFACE treefold)
add_dependencies(treefold_pmpi treefold)
# A program that reduces only from its libraries names nothing of the drop-in's, and must still load it.
target_link_options(treefold_pmpi INTERFACE LINKER:--no-as-needed)
