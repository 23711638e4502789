# slurm_test needs root and fetches Slurm, so CTest does not run it.
add_executable(slurm_job ${CMAKE_CURRENT_LIST_DIR}/job.c)
target_link_libraries(slurm_job PRIVATE MPI::MPI_CXX)
add_dependencies(drop_in_programs slurm_job)
