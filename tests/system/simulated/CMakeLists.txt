# The tests of the SimGrid build. Simulated times are exact, so a test may compare them.
find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter)
add_test(NAME simulated.beats_stock
         COMMAND ${Python3_EXECUTABLE} ${PROJECT_SOURCE_DIR}/bench/simulated/simulate.py flat-13 random-2 backplane-2 dragonfly-3
                 --build ${PROJECT_BINARY_DIR} --step 32 --max-size 256KiB --at-least 1)
add_test(NAME simulated.learns
         COMMAND ${Python3_EXECUTABLE} ${PROJECT_SOURCE_DIR}/bench/simulated/simulate.py random-2
                 --build ${PROJECT_BINARY_DIR} --learn 1500 --sizes 8B --at-most 1.15)
add_test(NAME simulated.links_statically
         COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/link_test ${PROJECT_BINARY_DIR})
add_test(NAME simulated.measures
         COMMAND ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/measure_test.py ${PROJECT_BINARY_DIR}
                 flat-13 mixed random-1 random-3 random-36)
set_tests_properties(simulated.learns simulated.measures simulated.beats_stock simulated.links_statically PROPERTIES TIMEOUT 300)
