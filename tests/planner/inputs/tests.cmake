treefold_add_test(inputs_test FOLDERS planner/inputs planner/advice LIBRARIES treefold_advice)
