"""Usage: new_errors.py STOCK_FOLDER FOLDER

Prints each error in FOLDER's memcheck.*.xml that has a frame of Treefold's, unless stock MPI has it too: an error of
the same kind, whose stack begins with the frames that Treefold called.
"""
import sys
from pathlib import Path
from xml.etree import ElementTree


def errors_in(folder):
    logs = list(Path(folder).glob("memcheck.*.xml"))
    if not logs:
        sys.exit(f"Valgrind left no log in {folder}")
    for log in logs:
        for error in ElementTree.parse(log).iter("error"):
            frames = error.find("stack")
            yield error.findtext("kind"), [(Path(f.findtext("obj", "?")).name, f.findtext("fn", "?")) for f in frames]


def new_errors(stock, errors):
    for kind, stack in errors:
        depth = next((i for i, (library, _) in enumerate(stack) if library.startswith("libtreefold")), None)
        if depth is None:
            continue
        if depth == 0 or not any(kind == known and frames[:depth] == stack[:depth] for known, frames in stock):
            called = [function.split("(")[0] for _, function in stack[:depth + 2] if function != "?"]
            yield f"memcheck: {kind} under {stack[depth][0]}: " + " < ".join(called[-4:])


for line in sorted(set(new_errors(list(errors_in(sys.argv[1])), errors_in(sys.argv[2])))):
    print(line)
