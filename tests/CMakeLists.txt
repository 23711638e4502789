find_package(GTest QUIET)
if(NOT TARGET GTest::gmock)
  message(WARNING "The tests are left out: they need GoogleTest and GoogleMock.")
  return()
endif()

# What the tests labelled serial need.
add_custom_target(serial_tests)

# One test program for each folder, so that work on one part builds only that part. SEARCHES labels one that spends
# its time on many plans or networks, and would take minutes under the sanitizers.
function(treefold_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "SEARCHES" "" "FOLDERS;LIBRARIES")
  treefold_sources(sources ${arg_FOLDERS})
  add_executable(${name} ${sources})
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} GTest::gmock GTest::gtest_main)
  target_compile_definitions(${name} PRIVATE TREEFOLD_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  # Test bodies gain nothing from the optimiser and compile several times faster without it.
  target_compile_options(${name} PRIVATE -O0)
  add_test(NAME ${name} COMMAND ${name})
  set_tests_properties(${name} PROPERTIES TIMEOUT 300 LABELS searches)
  if(NOT arg_SEARCHES)
    add_dependencies(serial_tests ${name})
    set_tests_properties(${name} PROPERTIES LABELS serial)
  endif()
endfunction()

include(support/Mpi.cmake)

# Each part registers its own programs.
file(GLOB parts CONFIGURE_DEPENDS */tests.cmake */*/tests.cmake)
foreach(part IN LISTS parts)
  include(${part})
endforeach()
