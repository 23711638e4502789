# shellcheck shell=bash disable=SC2034,SC2154
# MPI's bindings for Python and R, which load the MPI library long after the process has started.

prepare_mpi4py3() { python=$(python_with mpi4py); }
run_mpi4py3() { "$@" "$python" "$inputs/collectives.py" 3; }

prepare_mpi4py4() {
  from_conda mpi4py4 mpi4py=4 openmpi=4.1 numpy
  enclosure=(on_loopback) launcher[0]=$conda_cache/mpi4py4/bin/mpiexec
}
run_mpi4py4() { "$@" "$conda_cache/mpi4py4/bin/python" "$inputs/collectives.py" 4; }

prepare_rmpi() { :; }
run_rmpi() { "$@" Rscript --vanilla "$inputs/collectives.R"; }
