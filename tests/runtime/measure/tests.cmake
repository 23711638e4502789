treefold_add_mpi_test(measure_test FOLDERS ${CMAKE_CURRENT_LIST_DIR} LIBRARIES treefold_runtime RANKS 1 2 9
                      ENVIRONMENT HWLOC_COMPONENTS=synthetic
                                  "HWLOC_SYNTHETIC=package:2 numa:2 l3:2 core:2 pu:1")
