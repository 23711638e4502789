# shellcheck shell=bash disable=SC2034,SC2154
# Sequential MUMPS, whose libmpiseq has stubs with MPI's names. These programs start without a launcher.

# link_solver [LIBRARY...]: they follow the stubs.
link_solver() {
  cc "$inputs/sequential_solve.c" -Wl,--no-as-needed -ldmumps_seq -lmpiseq_seq "$@" -o solve
  launcher=()
}

prepare_mumps_seq() { link_solver; }
run_mumps_seq() { "$@" ./solve; }

prepare_mumps_stubs() {
  local real_mpi
  read -ra real_mpi < <(mpicc --showme:link)
  link_solver "${real_mpi[@]}" -lmpi_mpifh
}
run_mumps_stubs() { run_mumps_seq "$@"; }
