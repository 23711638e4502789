# shellcheck shell=bash disable=SC2034
# The programs of scripts/real-programs. Each has a row here, a group in scripts/lib/packages.sh, and the two functions
# that bench/applications/programs.sh describes. prepare_NAME may also change `launcher`, and set `enclosure` to a
# command that the whole job runs under. run_NAME finds the folder of the run on stock MPI in ../stock.
helpers=$PWD/tests/system/real_programs
inputs=$helpers/inputs
. bench/applications/programs.sh
. tests/system/real_programs/languages.sh
. tests/system/real_programs/libraries.sh
. tests/system/real_programs/physics.sh
. tests/system/real_programs/biology.sh
. tests/system/real_programs/stubs.sh
. tests/system/real_programs/tools.sh

quick_programs=(mpi4py3 mpi4py4 rmpi h5py scalapack mumps_seq mumps_stubs eztrace_behind)

# The tolerance is the relative error that rounding may cause in the digits that the program prints.
all_programs=()
declare -A traits
while read -r name row; do
  [[ $name == name ]] || all_programs+=("$name") traits[$name]=$row
done <<END
name             ranks  tolerance  planning
mpi4py3          3      1e-12      required
mpi4py4          3      1e-12      required
numpy            2      0          required
rmpi             3      1e-12      required
h5py             3      0          required
pnetcdf          2      0          required
scalapack        3      0          required
mumps            3      1e-6       required
petsc            3      1e-4       required
pipecg           2      1e-4       required
hypre            3      1e-4       required
superlu          2      1e-4       required
fftw             3      1e-12      required
ptscotch         2      0          required
hpcc             2      1e-4       required
abinit           2      1e-9       required
cp2k             2      1e-9       required
elk              2      1e-9       required
espresso         2      1e-8       required
gpaw             2      1e-9       required
nwchem           2      1e-9       required
gromacs          2      1e-6       required
lammps           3      1e-6       required
meep             3      1e-9       required
openfoam         2      1e-4       required
examl            3      1e-8       required
mumps_seq        1      0          optional
mumps_stubs      1      0          optional
eztrace_ahead    2      0          optional
eztrace_behind   2      0          optional
valgrind_ahead   2      0          optional
valgrind_behind  2      0          optional
memcheck         2      0          required
END
