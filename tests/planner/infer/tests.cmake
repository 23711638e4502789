treefold_add_test(infer_test SEARCHES FOLDERS ${CMAKE_CURRENT_LIST_DIR} LIBRARIES treefold_planner)
