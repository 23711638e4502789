# shellcheck shell=bash
# Debian packages that must not be installed, since they would start a service or remove another package. They are
# unpacked outside the checkout, which runs none of their scripts.
unpacked=${XDG_CACHE_HOME:-$HOME/.cache}/treefold/unpacked

# unpack NAME PACKAGE...: puts their files in $unpacked/NAME, unless those of the same versions are there.
unpack() {
  local root=$unpacked/$1 versions
  shift
  versions=$(apt-cache show --no-all-versions "$@" | grep '^\(Package\|Version\):') ||
    { echo "Install these first (the names are Debian's): $*" >&2 && return 1; }
  [[ $(cat "$root/.versions" 2>/dev/null) != "$versions" ]] || return 0
  echo "Unpacking $*" >&2
  rm -rf "$root" && mkdir -p "$root" &&
    (cd "$root" && apt-get -qq -o APT::Sandbox::User=root download "$@" && for deb in *.deb; do
      dpkg-deb --extract "$deb" . && rm "$deb" || exit
    done) && echo "$versions" >"$root/.versions"
}
