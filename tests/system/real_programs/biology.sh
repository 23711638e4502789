# shellcheck shell=bash disable=SC2154
# Inference of evolutionary trees. ExaML branches on its sums, so all ranks must get the same bits.

# The likelihood of the package's tree of 49 species. /usr/bin/examl would call mpirun itself.
prepare_examl() {
  local data=/usr/share/doc/examl/testData
  zcat $data/49.gz >alignment
  cp $data/49.tree .
  parse-examl -s alignment -m DNA -n species
}
run_examl() {
  "$@" /usr/lib/examl/bin/examl-sse3 -s species.binary -t 49.tree -m GAMMA -f e -n run | grep '^Likelihood tree'
}
