if(TREEFOLD_SIMGRID)
  return()
endif()
treefold_sources(sources .)
add_library(ways STATIC ${sources} ../../runtime/observe/workload.cpp ../../runtime/observe/workload_json.cpp)
target_include_directories(ways PRIVATE ../../runtime/include)
target_compile_options(ways PRIVATE -fopenmp-simd)
target_link_libraries(ways PUBLIC treefold_planner MPI::MPI_CXX PRIVATE CLI11::CLI11 PkgConfig::HWLOC ${CMAKE_DL_LIBS})

add_executable(ways_bench programs/ways_bench.cpp)
target_link_libraries(ways_bench PRIVATE ways)
target_link_options(ways_bench PRIVATE LINKER:--export-dynamic-symbol=sched_yield)

# All that scripts/ways runs.
if(BUILD_TESTING)
  set(by_default ALL)
endif()
add_custom_target(ways_programs ${by_default} DEPENDS ways_bench treefold_pmpi)

if("mpi_abi" IN_LIST MPI_CXX_LIB_NAMES)
  return()  # it has no Fortran handles
endif()
add_library(ways_foreign SHARED EXCLUDE_FROM_ALL foreign/foreign_caller.cpp)
target_link_libraries(ways_foreign PRIVATE ways)
add_dependencies(ways_programs ways_foreign)

treefold_fortran_command(fortran)
if(fortran)
  set(program ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/ways_bench_fortran)
  set(source ${CMAKE_CURRENT_SOURCE_DIR}/programs/ways_bench.F90)
  add_custom_command(OUTPUT ${program} DEPENDS ${source} ways_foreign
    COMMAND ${fortran} -O2 -w ${source} -o ${program} $<TARGET_FILE:ways_foreign> -Wl,-rpath,$<TARGET_FILE_DIR:ways_foreign>
            -DHAS_PERSISTENT_CALLS=$<OR:$<BOOL:${TREEFOLD_OPEN_MPI}>,$<BOOL:${TREEFOLD_HAS_ALLREDUCE_INIT}>>)
  target_sources(ways_programs PRIVATE ${program})
endif()
