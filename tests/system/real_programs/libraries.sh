# shellcheck shell=bash disable=SC2154
# Libraries for parallel files, linear algebra, transforms and graphs.

prepare_h5py() { python=$(python_with h5py); }
run_h5py() { "$@" "$python" "$inputs/parallel_file.py"; }

prepare_pnetcdf() { :; }
run_pnetcdf() {
  "$@" ncmpigen -v 5 -o grid.nc "$inputs/grid.cdl"
  cksum grid.nc
}

# The package's own tests of LU, Cholesky and QR, on the grids of processes that fit.
prepare_scalapack() {
  local data
  testers=$(echo /usr/lib/*/scalapack/openmpi-tests)
  for data in LU LLT QR; do
    sed "s/.*\(number of process grids\)/2 \1/; s/.*\(values of P\)/1 $1 \1/; s/.*\(values of Q\)/$1 1 \1/
         s/.*\(number of problems sizes\)/2 \1/" "$testers/$data.dat" >$data.dat
  done
}
run_scalapack() {
  local tester
  for tester in xdlu xdllt xdqr; do
    "$@" "$testers/$tester" | grep -E '^ *[0-9]+ tests '
    grep -q ' 0 tests completed and failed' output
  done
}

# mpiexec passes its standard input to rank 0.
prepare_mumps() { :; }
run_mumps() { "$@" /usr/lib/mumps/dsimpletest </usr/lib/mumps/input_simpletest_real | sed -n '/Solution is/,$p'; }

# These two are driven by PETSc's example.
prepare_hypre() { prepare_petsc "$@"; }
run_hypre() { "$@" ./ex2 -m 60 -n 60 -pc_type hypre -pc_hypre_type boomeramg -ksp_monitor_short; }

# The error of an exact solve is all rounding. The first preconditioned residual is the norm of the solution.
prepare_superlu() { prepare_petsc "$@"; }
run_superlu() {
  "$@" ./ex2 -m 30 -n 30 -pc_type lu -pc_factor_mat_solver_type superlu_dist -ksp_monitor_short | grep 'KSP Residual'
}

prepare_fftw() { mpicc -O2 "$inputs/transform.c" -lfftw3_mpi -lfftw3 -lm -o transform; }
run_fftw() { "$@" ./transform; }

# Cuts a ring of 2,000 vertices with chords into four, in the deterministic mode.
prepare_ptscotch() {
  awk -v n=2000 'BEGIN { print 0; print n, 4 * n; print "0 000"
    for (i = 0; i < n; ++i) print 4, (i + 1) % n, (i + n - 1) % n, (i + 40) % n, (i + n - 40) % n }' >ring.grf
}
run_ptscotch() {
  SCOTCH_PTHREAD_NUMBER=1 "$@" dgpart 4 ring.grf ring.map -Cd
  cat ring.map
}
