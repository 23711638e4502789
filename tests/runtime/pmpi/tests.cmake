set(here ${CMAKE_CURRENT_LIST_DIR})
add_executable(plain_program ${here}/reductions.c)
add_executable(linked_program ${here}/reductions.c)
add_library(plain_module MODULE ${here}/reductions.c)
add_executable(interpreter ${here}/interpreter.c)
add_library(odd_mpi MODULE ${here}/odd_mpi.c)
add_library(gpu_driver MODULE ${here}/gpu_driver.c)
treefold_sources(sources ${here}/situations)
add_executable(situations ${sources})
treefold_sources(sources ${here}/differential)
add_executable(random_program ${sources})
foreach(target IN ITEMS situations random_program odd_mpi)
  target_link_libraries(${target} PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
endforeach()
target_compile_options(situations PRIVATE -O0)
foreach(target IN ITEMS plain_program plain_module odd_mpi situations random_program)
  target_link_libraries(${target} PRIVATE MPI::MPI_CXX)
endforeach()
target_link_libraries(linked_program PRIVATE treefold::pmpi)
target_link_libraries(interpreter PRIVATE ${CMAKE_DL_LIBS})
add_custom_target(drop_in_programs ALL)
add_dependencies(drop_in_programs plain_program linked_program plain_module interpreter
                 odd_mpi gpu_driver situations random_program)

function(treefold_add_drop_in_test name case)
  add_test(NAME drop_in.${name}
           COMMAND ${here}/drop_in_test ${case} ${TREEFOLD_LAUNCH} $<TARGET_FILE:treefold_pmpi> ${ARGN})
  set_tests_properties(drop_in.${name} PROPERTIES TIMEOUT 120 SKIP_RETURN_CODE 77 LABELS mpi)
endfunction()

set(other_mpi $<IF:$<BOOL:${TREEFOLD_OPEN_MPI}>,mpich,openmpi>)

treefold_add_drop_in_test(preloaded preloaded $<TARGET_FILE:plain_program>)
treefold_add_drop_in_test(linked linked $<TARGET_FILE:linked_program>)
treefold_add_drop_in_test(interpreter preloaded $<TARGET_FILE:interpreter> $<TARGET_FILE:plain_module>)
treefold_add_drop_in_test(switched_off switched_off $<TARGET_FILE:plain_program>)
treefold_add_drop_in_test(other_mpi with_the_other_mpi ${other_mpi} $<TARGET_FILE:interpreter>)
treefold_add_drop_in_test(inert inert)
treefold_add_drop_in_test(exports exports $<TARGET_FILE:treefold>)
treefold_add_drop_in_test(without_its_library without_its_library $<TARGET_FILE:plain_program>)
treefold_add_drop_in_test(old_cxx_library with_an_old_cxx_library $<TARGET_FILE:plain_program>)

foreach(case IN ITEMS descriptors resources turkish buffers exceptions pending_work own_tags devices own_operator sessions
                      thread_ranks fault_tolerance spawning missing_preload requests requests_without_a_library
                      broadcasts_and_barriers every_root admission mismatches unseen_learning session_beside_init)
  add_test(NAME drop_in.${case}
           COMMAND ${here}/situation_test ${case} ${TREEFOLD_LAUNCH} $<TARGET_FILE:treefold_pmpi>
                   $<TARGET_FILE:situations> $<TARGET_FILE:gpu_driver> $<TARGET_FILE:odd_mpi>)
  set_tests_properties(drop_in.${case} PROPERTIES TIMEOUT 120 SKIP_RETURN_CODE 77 LABELS mpi)
endforeach()
# What MPICH's ABI does not cover.
set_tests_properties(drop_in.own_operator drop_in.thread_ranks drop_in.other_mpi PROPERTIES LABELS "mpi;beyond_abi")
set_tests_properties(drop_in.missing_preload PROPERTIES PROCESSORS 2)

# MPICH spins while it waits, so more ranks than cores would crawl.
add_test(NAME drop_in.differential
         COMMAND ${here}/differential_test ${TREEFOLD_LAUNCH} $<TARGET_FILE:treefold_pmpi>
                 $<TARGET_FILE:random_program> $<IF:$<BOOL:${TREEFOLD_OPEN_MPI}>,5,2>)
set_tests_properties(drop_in.differential PROPERTIES TIMEOUT 300 PROCESSORS 2 LABELS mpi)

if(TREEFOLD_OPEN_MPI)  # a spawned job cannot use its shared memory
  set_tests_properties(drop_in.spawning PROPERTIES
                       ENVIRONMENT "SPAWN_OPTIONS=--mca btl self,tcp --mca btl_tcp_if_include lo")
endif()

treefold_fortran_command(fortran)
if(fortran)
  foreach(binding IN ITEMS mpif_h use_mpi use_mpi_f08)
    set(folder ${CMAKE_CURRENT_BINARY_DIR}/${binding})
    file(MAKE_DIRECTORY ${folder})
    string(TOUPPER ${binding} macro)
    # A module file suits only the compiler that wrote it.
    execute_process(COMMAND ${fortran} -D${macro} -fsyntax-only ${here}/reductions.F90
                    WORKING_DIRECTORY ${folder} RESULT_VARIABLE unusable OUTPUT_QUIET ERROR_QUIET)
    if(unusable)
      message(STATUS "The drop-in is not tested with ${binding}, which gfortran cannot compile")
      continue()
    endif()
    add_custom_command(OUTPUT ${folder}/reductions DEPENDS ${here}/reductions.F90 WORKING_DIRECTORY ${folder}
      COMMAND ${fortran} -D${macro} -w ${here}/reductions.F90 -o reductions)
    target_sources(drop_in_programs PRIVATE ${folder}/reductions)
    treefold_add_drop_in_test(${binding} preloaded ${folder}/reductions)
    treefold_add_drop_in_test(${binding}.requests with_requests ${folder}/reductions)
    if(binding STREQUAL use_mpi_f08)
      set_tests_properties(drop_in.${binding} drop_in.${binding}.requests PROPERTIES LABELS "mpi;beyond_abi")
    endif()
  endforeach()
endif()
