# shellcheck shell=bash
# The MPI libraries that Treefold is timed against.
. scripts/lib/conda.sh
export {OMPI,MPICH}_CC=cc {OMPI,MPICH}_CXX=c++ {OMPI,MPICH}_FC=gfortran # conda-forge's wrappers would call its own

# choose_peer NAME: installs it, and sets wrapper, build and launch. Intel MPI takes the build for MPICH.
# shellcheck disable=SC2034
choose_peer() {
  local library=$1 intel=$conda_cache/impi
  case $1 in
    openmpi5 | ucc) library=openmpi5 && from_conda openmpi5 openmpi=5 ucc ;;
    mpich5 | impi | imb) library=mpich5 && from_conda mpich5 mpich=5 ;;
  esac
  wrapper=$conda_cache/$library/bin/mpicxx build=build-peers/$library
  case $1 in
    openmpi) wrapper=mpicxx.openmpi launch=(mpiexec.openmpi) ;;
    openmpi5) launch=("$conda_cache/openmpi5/bin/mpiexec") ;;
    ucc) launch=("$conda_cache/openmpi5/bin/mpiexec" --mca coll_ucc_enable 1 --mca coll_ucc_priority 100) ;;
    mpich5) launch=("$conda_cache/mpich5/bin/mpiexec" -bind-to core) ;;
    *)
      from_conda impi impi_rt
      launch=(env I_MPI_ROOT="$intel" I_MPI_FABRICS=shm LD_LIBRARY_PATH="$intel/lib" "$intel/bin/mpiexec")
      ;;
  esac
} >/dev/null

# build_for_peer TARGET...
build_for_peer() {
  local log
  log=$(cmake --preset release -B "$build" -DMPI_CXX_COMPILER="$wrapper" 2>&1 &&
    cmake --build "$build" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" --target "$@" 2>&1) ||
    { echo "$log" >&2 && return 1; }
}
