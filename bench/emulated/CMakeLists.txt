# scripts/emulate compiles its own copy, so that it needs no build. This one is for the compiler's warnings and the linters.
add_executable(delay_switch delay_switch.cpp)
