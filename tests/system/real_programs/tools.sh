# shellcheck shell=bash disable=SC2154
# Tools that watch MPI calls, ahead of the site's preload or behind it. What a tool saw is among the answers.

prepare_watched() { mpicc -g "$inputs/watched.c" -o watched; }

# Counts equal lines. A tool that sees no reduction on stock MPI does not work, and would pass any comparison.
count_calls() {
  sort | uniq -c | tee counts
  grep -q MPI_Allreduce ../stock/counts
}

# run_eztrace ahead|behind LAUNCH...: sets what the eztrace command would, which knows only the first order.
run_eztrace() {
  local libraries
  libraries=$(echo /usr/lib/*/libeztrace-{lib,openmpi}.so)
  "${@:2}" "$helpers/with_tool" "$1" "$libraries" EZTRACE_TRACE=openmpi ./watched | grep '^answer'
  otf2-print watched_trace/eztrace_log.otf2 2>/dev/null |
    awk '$1 == "ENTER" && $5 ~ /MPI/ { print $2, $5 }' | count_calls
}

prepare_eztrace_ahead() { prepare_watched; }
run_eztrace_ahead() { run_eztrace ahead "$@"; }
prepare_eztrace_behind() { prepare_watched; }
run_eztrace_behind() { run_eztrace behind "$@"; }

# under_memcheck LAUNCH...: stock MPI has errors of its own, so only the new ones count.
under_memcheck() {
  "$@" valgrind --xml=yes '--xml-file=memcheck.%q{OMPI_COMM_WORLD_RANK}.xml' --num-callers=100 --error-limit=no \
    --show-leak-kinds=none --errors-for-leak-kinds=none ./watched | grep '^answer'
  python3 "$helpers/new_errors.py" ../stock .
}

prepare_memcheck() { prepare_watched; }
run_memcheck() { under_memcheck "$@"; }

# run_wrappers ahead|behind LAUNCH...: Valgrind's MPI wrappers, which log each call. They do not link MPI, and the
# valgrind command cannot load them without it.
run_wrappers() {
  local wrappers
  wrappers=$(echo /usr/lib/*/valgrind/libmpiwrap-*.so)
  under_memcheck "${@:2}" --output-filename ranks env MPIWRAP_DEBUG=verbose PRELOAD_LAST=libmpi.so.40 \
    "$helpers/with_tool" "$1" "$wrappers"
  grep -ro 'enter PMPI_[^ ]*' ranks | sed 's|.*/\(rank[^/]*\)/.*:enter|\1|' | count_calls
}

prepare_valgrind_ahead() { prepare_watched; }
run_valgrind_ahead() { run_wrappers ahead "$@"; }
prepare_valgrind_behind() { prepare_watched; }
run_valgrind_behind() { run_wrappers behind "$@"; }
