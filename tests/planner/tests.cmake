treefold_add_test(planner_test SEARCHES FOLDERS planner/algorithms planner/choose planner/plan planner/predict
                  LIBRARIES treefold_planner)
