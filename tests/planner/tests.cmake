treefold_add_test(planner_test FOLDERS planner/algorithms planner/choose planner/plan planner/predict LIBRARIES treefold_planner)
