find_package(Python3 3.9 QUIET COMPONENTS Interpreter)
if(NOT Python3_FOUND)
  return()
endif()

set(here ${CMAKE_CURRENT_LIST_DIR})
treefold_sources(sources ${here}/interpreter)
add_executable(program_interpreter ${sources})
target_link_libraries(program_interpreter PRIVATE MPI::MPI_CXX Threads::Threads ${CMAKE_DL_LIBS})
target_compile_options(program_interpreter PRIVATE -O1)
foreach(tool IN ITEMS program_tool_ends program_tool_counts)
  add_library(${tool} MODULE ${here}/tool/tool.cpp)
  target_link_libraries(${tool} PRIVATE MPI::MPI_CXX)
endforeach()
target_compile_definitions(program_tool_counts PRIVATE COUNTS_COLLECTIVES)
add_dependencies(program_interpreter program_tool_ends program_tool_counts)
add_dependencies(drop_in_programs program_interpreter treefold_site)

function(treefold_add_programs_test name script)
  add_test(NAME drop_in.programs.${name}
           COMMAND ${Python3_EXECUTABLE} -B ${here}/${script} ${ARGN} --launcher "'${TREEFOLD_LAUNCH}' {ranks}"
                   --interpreter $<TARGET_FILE:program_interpreter> --preload $<TARGET_FILE:treefold_pmpi>
                   --tools $<TARGET_FILE_DIR:program_tool_ends> --patience 100)
  set_tests_properties(drop_in.programs.${name} PROPERTIES TIMEOUT 600 SKIP_RETURN_CODE 77 LABELS mpi)
endfunction()

# MPICH spins while it waits, so more ranks than cores would crawl.
treefold_add_programs_test(random driver.py --seeds 1-20 --ranks 2-$<IF:$<BOOL:${TREEFOLD_OPEN_MPI}>,5,3> --shrink 60)

file(GLOB jobs CONFIGURE_DEPENDS RELATIVE ${here}/regressions ${here}/regressions/*.job)
list(TRANSFORM jobs REPLACE "\\.job$" "")
foreach(name IN LISTS jobs ITEMS many_requests only_non_blocking_calls killed_in_the_first_call)
  treefold_add_programs_test(${name} regressions.py ${name})
endforeach()
