# shellcheck shell=bash
# The programs of scripts/applications, unmodified from Debian. prepare_NAME RANKS SCALE sets up the working folder,
# where SCALE is small or large. run_NAME LAUNCH... prints the program's answers, but no timings.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 LC_ALL=C
here=$PWD/bench/applications

# by_scale SCALE SMALL LARGE
by_scale() { if [[ $1 == small ]]; then echo "$2"; else echo "$3"; fi; }

prepare_petsc() {
  local flags
  read -ra flags < <(pkg-config --cflags --libs petsc)
  mpicc -O2 /usr/share/petsc/*/share/petsc/examples/src/ksp/ksp/tutorials/ex2.c "${flags[@]}" -o ex2
  grid=$(by_scale "$2" 100 250)
}
run_petsc() { "$@" ./ex2 -m "$grid" -n "$grid" -ksp_type gmres -ksp_gmres_modifiedgramschmidt; }

prepare_pipecg() { prepare_petsc "$@"; }
run_pipecg() { "$@" ./ex2 -m "$((3 * grid))" -n "$((3 * grid))" -ksp_type pipecg -pc_type jacobi; }

prepare_openfoam() {
  local cells steps
  cells=$(by_scale "$2" 32 100) steps=$(by_scale "$2" 10 100)
  export WM_PROJECT_DIR=/usr/share/openfoam
  cp -r /usr/share/doc/openfoam-examples/examples/incompressible/icoFoam/cavity/cavity/* .
  sed -i "s/(20 20 1)/($cells $cells 1)/" system/blockMeshDict
  sed -i "s/^deltaT.*/deltaT 1e-3;/; s/^endTime.*/endTime ${steps}e-3;/; s/^writeInterval.*/writeInterval 1000;/" system/controlDict
  cat >system/decomposeParDict <<END
FoamFile { version 2.0; format ascii; class dictionary; object decomposeParDict; }
numberOfSubdomains $1;
method simple;
coeffs { n ($(($1 / 2)) 2 1); }
END
  { blockMesh && decomposePar; } >prepare.log 2>&1 || fail "$(<prepare.log)"
}
run_openfoam() { "$@" icoFoam -parallel | grep '^Courant'; }

prepare_espresso() {
  cat >silicon.in <<END
&control pseudo_dir = '/usr/share/espresso/pseudo', disk_io = 'none' /
&system ibrav = 2, celldm(1) = 10.2, nat = 2, ntyp = 1, ecutwfc = $(by_scale "$2" 18 80) /
&electrons diagonalization = 'cg', conv_thr = 1e-7 /
ATOMIC_SPECIES
Si 28.086 Si.pz-vbc.UPF
ATOMIC_POSITIONS alat
Si 0 0 0
Si 0.25 0.25 0.25
K_POINTS automatic
$(by_scale "$2" '2 2 2' '4 4 4') 1 1 1
END
}
run_espresso() { "$@" pw.x -nk 1 -nd 1 -in silicon.in | grep '^!'; }

prepare_lammps() { :; }
run_lammps() {
  "$@" lmp -log none -in "${LAMMPS_EXAMPLES:-/usr/share/lammps/examples}/melt/in.melt" |
    sed -n '/^ *Step/,/^Loop/{/^Loop/!p}'
}

prepare_hpcc() {
  sed "s/^2\( *Ps\)/$(($1 / 2))\1/" "${HPCC_INPUT:-/usr/share/doc/hpcc/examples/_hpccinf.txt}" >hpccinf.txt
}
run_hpcc() {
  rm -f hpccoutf.txt
  "$@" hpcc
  grep -x Success=1 hpccoutf.txt && grep -E '^(HPL_.*norm.*|MPIRandomAccess.*_Errors)=' hpccoutf.txt
}

prepare_numpy() { python=$(python_with mpi4py); }
run_numpy() { "$@" "$python" "$here/kmeans.py"; }
