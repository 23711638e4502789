# shellcheck shell=bash
# Reads what a run of a real program left behind.

# answers_agree TOLERANCE FILE FILE: whether they have the same words, but for that relative error in numbers.
answers_agree() {
  awk -v tolerance="$1" '
    function differs(a, b) { return a != b && !(a + 0 != 0 && (a - b) ^ 2 <= (tolerance * a) ^ 2) }
    NR == FNR { first[++lines] = $0; next }
    { if (split(first[FNR], words) != NF) wrong = 1; for (i = 1; i <= NF; ++i) if (differs(words[i], $i)) wrong = 1 }
    END { exit wrong || NR != 2 * lines }' "$2" "$3"
}

# sum_in_report PATTERN LOG: adds up what the pattern's group matches in the lines of TREEFOLD_REPORT=1.
sum_in_report() { sed -n "s/^treefold: $1/\1/p" "$2" | awk '{ n += $1 } END { print n + 0 }'; }

planned_calls() { sum_in_report '.* calls=.*planned=\([0-9]*\).*' "$1"; }
