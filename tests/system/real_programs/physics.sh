# shellcheck shell=bash disable=SC2154
# Electronic structure, molecular dynamics and electromagnetics. The inputs are far too coarse for science.

prepare_abinit() { cp "$inputs"/hydrogen.{abi,psp} .; }
run_abinit() {
  "$@" abinit hydrogen.abi >/dev/null
  grep -E '^ +etotal +-?[0-9]' hydrogen.abo
}

prepare_cp2k() { sed 's/CUTOFF 200/CUTOFF 60/; s/STEPS 5/STEPS 1/' /usr/share/doc/cp2k/examples/H2O.inp >water.inp; }
run_cp2k() { CP2K_DATA_DIR=/usr/share/cp2k "$@" cp2k.psmp -i water.inp | grep 'ENERGY| Total'; }

prepare_elk() {
  sed "s|'[./]*species/'|'/usr/share/elk-lapw/species/'|" /usr/share/doc/elk-lapw/examples/basic/Al/elk.in >elk.in
  printf '\nmaxscl\n  3\n' >>elk.in
}
run_elk() {
  "$@" elk-lapw >/dev/null
  cat TOTENERGY.OUT
}

prepare_gpaw() { python=$(python_with gpaw); }
run_gpaw() { "$@" "$python" -m gpaw python "$inputs/molecule.py"; }

prepare_nwchem() { cp "$inputs/water.nw" .; }
run_nwchem() {
  NWCHEM_BASIS_LIBRARY=/usr/share/nwchem/libraries/ "$@" nwchem.openmpi water.nw |
    awk '/Total SCF energy/ { printf "%.9f\n", $NF }'
}

# The package's box of 216 water molecules.
prepare_gromacs() {
  cp "$inputs"/water.{mdp,top} .
  gmx_d grompp -f water.mdp -p water.top -c /usr/share/gromacs/top/spc216.gro -o water.tpr
}
run_gromacs() {
  "$@" gmx_mpi_d mdrun -s water.tpr -reprod -dlb no -ntomp 1 -pin off
  sed -n '/^ *Energies (kJ/,/^$/p' md.log
}

prepare_meep() { python=$(python_with scipy); } # importing Meep would start MPI, and print
run_meep() { "$@" "$python" "$inputs/waveguide.py" | grep '^answer'; }
