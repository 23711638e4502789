# shellcheck shell=bash
# Programs from conda-forge, kept outside the checkout.
conda_cache=${XDG_CACHE_HOME:-$HOME/.cache}/treefold

# from_conda NAME PACKAGE...: installs them in $conda_cache/NAME, unless they are there.
from_conda() {
  local prefix=$conda_cache/$1
  shift
  [[ $(cat "$prefix/.packages" 2>/dev/null) != "$*" ]] || return 0
  command -v micromamba >/dev/null || { echo "Install micromamba first: it fetches $*." >&2 && return 1; }
  echo "Installing $*"
  rm -rf "$prefix"
  micromamba create --quiet --yes --prefix "$prefix" --override-channels --channel conda-forge "$@" >/dev/null || return
  echo "$*" >"$prefix/.packages"
}

# Runs a command where the only network is loopback. These MPI libraries probe whatever else they find.
on_loopback() {
  local as_root=()
  [[ $(id -u) == 0 ]] || as_root=(--map-root-user)
  PATH=$PATH:/usr/sbin:/sbin unshare "${as_root[@]}" --net sh -c 'ip link set lo up && exec "$@"' sh "$@"
}
