treefold_add_test(select_test FOLDERS runtime/select LIBRARIES treefold_planner MPI::MPI_CXX)
target_sources(select_test PRIVATE ${PROJECT_SOURCE_DIR}/runtime/select/root_budget.cpp
                                   ${PROJECT_SOURCE_DIR}/runtime/select/shortcuts.cpp
                                   ${PROJECT_SOURCE_DIR}/runtime/select/trial.cpp)
