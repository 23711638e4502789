# shellcheck shell=bash
# `require GROUP...` makes sure that the groups below are there. Each row is a Debian package and a test for
# what it provides, so that a copy installed any other way serves as well.
needs() {
  case $1 in
    build) cat <<EOF ;;
g++                         command ${CXX:-c++}
cmake                       command cmake
ninja-build                 command ninja
pkg-config                  command pkg-config
libopenmpi-dev              mpi mpicxx
openmpi-bin                 command mpiexec
libhwloc-dev                module hwloc
libhwy-dev                  module libhwy
libfmt-dev                  header fmt/format.h
nlohmann-json3-dev          header nlohmann/json.hpp
libcli11-dev                header CLI/CLI.hpp
coinor-libclp-dev           module clp
zlib1g-dev                  module zlib
libyaml-cpp-dev             module yaml-cpp
libgraphviz-dev             module libcgraph
libexpat1-dev               module expat
libutf8proc-dev             module libutf8proc
EOF
    test) cat <<EOF ;;
libgtest-dev                header gtest/gtest.h
libgmock-dev                header gmock/gmock.h
libbenchmark-dev            header benchmark/benchmark.h
libmpfr-dev                 module mpfr
libeigen3-dev               module eigen3
libboost-mpi-dev            header boost/mpi.hpp
libboost-serialization-dev  header boost/serialization/map.hpp
gfortran                    command gfortran
git                         command git
python3                     command python3
iproute2                    command tc
dpkg-dev                    command dpkg-shlibdeps
file                        command file
graphviz                    command dot
locales                     file /usr/share/i18n/locales/tr_TR
chromium                    command chromium
environment-modules         file /usr/share/modules/init/bash
EOF
    lint) cat <<EOF ;;
clang-format                command clang-format
clang-tidy                  command clang-tidy
shellcheck                  command shellcheck
python3-flake8              python flake8
python3-mypy                python mypy
EOF
    mpich) cat <<EOF ;;
mpich                       command mpiexec.mpich
libmpich-dev                mpi mpicxx.mpich
EOF
    simgrid) cat <<EOF ;;
libsimgrid-dev              command smpirun
EOF
    portability) cat <<EOF ;;
clang                       command clang++
g++-aarch64-linux-gnu       command aarch64-linux-gnu-g++
qemu-user                   command qemu-aarch64
EOF
    debugger) cat <<EOF ;;
gdb                         command gdb
EOF
    plots) cat <<EOF ;;
python3-matplotlib          python matplotlib
EOF
    emulation) cat <<EOF ;;
iproute2                    command tc
EOF
    ways) cat <<EOF ;;
iproute2                    command ip
gfortran                    command gfortran
python3                     command python3
EOF
    slurm) cat <<EOF ;;
iproute2                    command tc
slurm-wlm-basic-plugins     file /usr/share/doc/slurm-wlm-basic-plugins
libreadline8                file /usr/share/doc/libreadline8
EOF
    lmod) cat <<EOF ;;
lua5.3                      command lua5.3
lua-filesystem              file /usr/share/doc/lua-filesystem
lua-posix                   file /usr/share/doc/lua-posix
lua-term                    file /usr/share/doc/lua-term
lua-json                    file /usr/share/doc/lua-json
tcl                         command tclsh
EOF
    petsc | pipecg | hypre | superlu) cat <<EOF ;;
libpetsc-real-dev           module petsc
libpetsc3.18-dev-examples   file /usr/share/petsc/3.18/share/petsc/examples/src/ksp/ksp/tutorials/ex2.c
EOF
    openfoam) cat <<EOF ;;
openfoam                    command icoFoam
openfoam-examples           file /usr/share/doc/openfoam-examples/examples/incompressible/icoFoam
EOF
    espresso) cat <<EOF ;;
quantum-espresso            command pw.x
quantum-espresso-data       file /usr/share/espresso/pseudo/Si.pz-vbc.UPF
EOF
    lammps) cat <<EOF ;;
lammps                      command lmp
lammps-examples             file ${LAMMPS_EXAMPLES:-/usr/share/lammps/examples}/melt/in.melt
EOF
    hpcc) cat <<EOF ;;
hpcc                        command hpcc
EOF
    numpy | mpi4py3) cat <<EOF ;;
python3-mpi4py              python mpi4py
python3-numpy               python numpy
EOF
    mpi4py4) cat <<EOF ;;
iproute2                    command ip
EOF
    h5py) cat <<EOF ;;
python3-h5py-mpi            file /usr/share/doc/python3-h5py-mpi
EOF
    rmpi) cat <<EOF ;;
r-cran-rmpi                 file /usr/lib/R/site-library/Rmpi
EOF
    scalapack) cat <<EOF ;;
scalapack-mpi-test          file /usr/share/doc/scalapack-mpi-test
EOF
    mumps) cat <<EOF ;;
mumps-test                  file /usr/lib/mumps/dsimpletest
EOF
    mumps_seq | mumps_stubs) cat <<EOF ;;
libmumps-seq-dev            header mumps_seq/mpi.h
libmumps-headers-dev        header dmumps_c.h
EOF
    fftw) cat <<EOF ;;
libfftw3-mpi-dev            header fftw3-mpi.h
EOF
    pnetcdf) cat <<EOF ;;
pnetcdf-bin                 command ncmpigen
EOF
    ptscotch) cat <<EOF ;;
ptscotch                    command dgpart
EOF
    cp2k) cat <<EOF ;;
cp2k                        command cp2k.psmp
EOF
    gpaw) cat <<EOF ;;
gpaw                        command gpaw
gpaw-data                   file /usr/share/gpaw-setups
EOF
    abinit) cat <<EOF ;;
abinit                      command abinit
EOF
    elk) cat <<EOF ;;
elk-lapw                    command elk-lapw
EOF
    nwchem) cat <<EOF ;;
nwchem-openmpi              command nwchem.openmpi
nwchem-data                 file /usr/share/nwchem/libraries
EOF
    gromacs) cat <<EOF ;;
gromacs                     command gmx_mpi_d
EOF
    meep) cat <<EOF ;;
python3-meep-openmpi        file /usr/share/doc/python3-meep-openmpi
python3-scipy               python scipy
python3-matplotlib          python matplotlib
EOF
    examl) cat <<EOF ;;
examl                       command parse-examl
EOF
    eztrace_ahead | eztrace_behind) cat <<EOF ;;
eztrace                     command eztrace
otf2-tools                  command otf2-print
EOF
    memcheck | valgrind_ahead | valgrind_behind) cat <<EOF ;;
valgrind                    command valgrind
valgrind-mpi                file /usr/share/doc/valgrind-mpi
python3                     command python3
EOF
  esac
}

# Prints an interpreter that has the module. Debian's packages serve only Debian's own.
python_with() {
  local python
  for python in /usr/bin/python3 python3; do
    "$python" -c "import $1" 2>/dev/null && echo "$python" && return
  done
  return 1
}

has_command() { PATH=$PATH:/usr/sbin:/sbin command -v "$1"; }
has_file() { [[ -e $1 ]]; }
has_header() { printf '#if !__has_include(<%s>)\n#error\n#endif\n' "$1" | "${CXX:-c++}" -E -x c++ -; }
has_mpi() { echo '#include <mpi.h>' | "$1" -E -x c++ -; } # a wrapper can be there without its headers
has_module() { pkg-config --exists "$1"; }
has_python() { python_with "$1"; }

missing_packages() {
  local group package kind name
  for group; do
    while read -r package kind name; do
      "has_$kind" "$name" >/dev/null 2>&1 || echo "$package"
    done < <(needs "$group")
  done
}

require() {
  local missing as_root=()
  mapfile -t missing < <(missing_packages "$@")
  ((${#missing[@]} > 0)) || return 0
  if ! command -v apt-get >/dev/null; then
    echo "Install these first (the names are Debian's): ${missing[*]}" >&2
    return 1
  fi
  if [[ $(id -u) != 0 ]]; then
    if ! command -v sudo >/dev/null; then
      echo "As root, run: apt-get install ${missing[*]}" >&2
      return 1
    fi
    as_root=(sudo)
  fi
  echo "Installing ${missing[*]}"
  # An installation that was interrupted blocks all later ones.
  [[ -z $(ls -A /var/lib/dpkg/updates 2>/dev/null) ]] ||
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive dpkg --configure -a >/dev/null
  "${as_root[@]}" apt-get -qq update || echo "Some package lists are out of date; trying with those." >&2
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 \
    install --yes --no-remove --no-install-recommends "${missing[@]}" >/dev/null
}
