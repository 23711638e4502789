# shellcheck shell=bash
# The start of every script: strict mode, the checkout as working directory, and the shared helpers.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.." || exit
. scripts/lib/packages.sh

# Prints the comment at the top of the running script if the arguments ask for help.
offer_help() {
  [[ ${1:-} == -h || ${1:-} == --help ]] || return 0
  sed -n '2,/^[^#]/s/^# \{0,1\}//p' "scripts/${0##*/}"
  exit 0
}

heading() { printf '\n== %s\n' "$*"; }

# configure PRESET: sets up build-PRESET/, and is quiet unless that fails. What a failed attempt found is
# forgotten, since the packages may have changed.
configure() {
  local log
  cmake --preset "$1" >/dev/null 2>&1 && return
  rm -f "build-$1/CMakeCache.txt"
  log=$(cmake --preset "$1" 2>&1) && return
  rm -f "build-$1/CMakeCache.txt"
  echo "$log" >&2 && return 1
}

# build PRESET [TARGET...]
build() {
  local preset=$1
  shift
  configure "$preset"
  cmake --build --preset "$preset" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" ${1:+--target "$@"}
}
