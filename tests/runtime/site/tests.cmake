treefold_add_test(site_test FOLDERS runtime/site LIBRARIES treefold_runtime)
