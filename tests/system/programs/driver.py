"""Runs seeded random MPI programs under the drop-in, and shrinks those that fail."""
from __future__ import annotations

import argparse
import itertools
import os
import shlex
import shutil
import signal
import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Iterator

from generate import generate
from habits import Scope
from hazards import HAZARDS, hazards_of
from job import MOST_RANKS, TOOLS, BadJob, Job, parse
from judge import judge
from launch import Outcome, Rig, launch
from legality import check
from shrink import Shrinker
from start import tool_library, with_site_library


def span(text: str) -> range:
    first, _, last = text.partition("-")
    numbers = range(int(first), int(last or first) + 1)
    if not numbers:
        raise ValueError(text)
    return numbers


def batch(text: str) -> range:
    return span(text if "-" in text else f"1-{text}")


def add_rig_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--interpreter", type=Path, required=True, help="the program built from interpreter/")
    parser.add_argument("--tools", type=Path, required=True, metavar="FOLDER", help="has the libraries from tool/")
    parser.add_argument("--preload", required=True, metavar="LIB", help="LD_PRELOAD for the ranks; '' for stock MPI")
    parser.add_argument("--launcher", default="mpiexec -n {ranks}", metavar="WORDS",
                        help="what precedes the program's name (default: %(default)s)")
    parser.add_argument("--patience", type=float, default=20, metavar="SECONDS",
                        help="so long without a step is a stall (default: %(default)s)")
    parser.add_argument("--backtraces", action="store_true", help="ask gdb where stalled ranks are")


def rig_from(parser: argparse.ArgumentParser, options: argparse.Namespace) -> Rig:
    launcher = tuple(shlex.split(options.launcher))
    libraries = [os.path.abspath(library) for library in options.preload.split(":") if library]
    for library in libraries + [str(tool_library(options.tools, name)) for name in TOOLS]:
        if not os.path.isfile(library):
            parser.error(f"there is no library {library}")
    for program in [launcher[0] if launcher else "", os.path.abspath(options.interpreter)] + \
            ["gdb"] * options.backtraces:
        if not shutil.which(program):
            parser.error(f"there is no program '{program}'")
    # The launch in hand is then ended too.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    return Rig(launcher, options.interpreter.resolve(), options.tools.resolve(), ":".join(libraries), options.patience,
               options.backtraces)


def read_options() -> tuple[argparse.Namespace, Rig]:
    parser = argparse.ArgumentParser(prog="scripts/random-programs", description=__doc__)
    add_rig_options(parser)
    parser.add_argument("--seeds", type=span, default=span("1-100"), metavar="FIRST-LAST",
                        help="a seed is one job (default: 1-100)")
    parser.add_argument("--ranks", type=span, default=span("2-6"), metavar="LEAST-MOST", help="default: 2-6")
    parser.add_argument("--batch", type=batch, default=batch("30"), metavar="[LEAST-]MOST",
                        help="a job has so many programs (default: 1-30)")
    parser.add_argument("--longest", type=int, default=150_000, metavar="N",
                        help="an operation has up to so many elements (default: %(default)s)")
    parser.add_argument("--twice", type=int, default=3, metavar="N",
                        help="run every Nth seed twice, and compare the bits (default: %(default)s)")
    parser.add_argument("--real-hosts", action="store_true", help="never set TREEFOLD_HOST")
    parser.add_argument("--avoid", choices=HAZARDS, nargs="*", metavar="NAME",
                        help="what the programs must not do (default: what this MPI is known to fail on). " +
                        "; ".join(f"{name}: {meaning}" for name, meaning in HAZARDS.items()))
    parser.add_argument("--minutes", type=float, default=float("inf"), help="begin no job after so long")
    parser.add_argument("--shrink", type=float, default=300, metavar="SECONDS",
                        help="for each failing job (default: %(default)s)")
    parser.add_argument("--tries", type=int, default=2, metavar="N",
                        help="runs of a replay, and of a job on stock MPI or while shrinking (default: %(default)s)")
    parser.add_argument("--keep-going", action="store_true", help="go on after a fault of Treefold's")
    parser.add_argument("--save", type=Path, metavar="FOLDER", help="write failing jobs there")
    parser.add_argument("--replay", type=Path, nargs="+", metavar="FILE", help="run these jobs instead of seeds")
    parser.add_argument("--print", action="store_true", help="print the jobs instead of running them")
    options = parser.parse_args()
    if options.ranks[0] < 1 or options.ranks[-1] > MOST_RANKS:
        parser.error(f"a job has 1 to {MOST_RANKS} ranks")
    if min(options.batch[0], options.longest, options.twice, options.tries) < 1:
        parser.error("--batch, --longest, --twice and --tries are at least 1")
    return options, rig_from(parser, options)


def read_job(path: Path) -> Job:
    try:
        job = parse(path.read_text())
        check(job)
    except (OSError, UnicodeError, BadJob) as error:
        sys.exit(f"{path}: {error}")
    return job


def has_site_library(rig: Rig) -> bool:
    return all(map(os.path.isfile, with_site_library(rig.preload)))


def jobs(options: argparse.Namespace, rig: Rig) -> Iterator[tuple[str, Job, bool]]:
    """Each with its name, and whether to run it twice."""
    if options.replay:
        for path, _ in itertools.product(options.replay, range(options.tries)):
            job = read_job(path)
            if job.setting("site") and not has_site_library(rig):
                sys.exit(f"{path}: it needs libtreefold_site.so beside the drop-in")
            yield path.stem, job, True
        return
    scope = Scope(options.ranks, options.batch, options.longest, not options.real_hosts, frozenset(options.avoid))
    for seed in options.seeds:
        job = generate(seed, scope)
        check(job)
        yield f"seed-{seed}", job, seed % options.twice == 0


def first_failure(job: Job, rig: Rig, kind: str, tries: int) -> Outcome | None:
    outcomes = (judge(job, rig, twice=kind == "runs-differ") for _ in range(tries))
    return next((outcome for outcome in outcomes if outcome.fault), None)


def investigate(name: str, job: Job, outcome: Outcome, rig: Rig, options: argparse.Namespace) -> bool:
    """Prints all that can be said of a failure. Returns whether it is Treefold's."""
    assert outcome.fault
    kind = outcome.fault.kind
    print(f"\nFAILED {name} ({kind}): {outcome.fault.text}", flush=True)
    job = replace(job, programs=job.programs[:outcome.programs_begun or None])
    quick = replace(rig, patience=min(rig.patience, 2), backtraces=False)
    stock = replace(rig, preload="", backtraces=False)

    def fails(smaller: Job) -> bool:
        failure = first_failure(smaller, quick, kind, options.tries)
        return bool(failure and failure.fault and failure.fault.kind == kind)

    def save(suffix: str) -> None:
        if options.save:
            options.save.mkdir(parents=True, exist_ok=True)
            (options.save / f"{name}{suffix}.job").write_text(str(job))

    save("")
    on_stock = first_failure(job, stock, kind, options.tries) if rig.preload else outcome
    if options.shrink > 0 and (not on_stock or not rig.preload):
        job = Shrinker(job, fails, options.shrink).shrink()
        save("-shrunk")
        again = first_failure(job, rig, kind, 2 * options.tries)
        print(f"It shrinks to this job, which --replay reads:\n\n{job}")
        print(f"That gives ({again.fault.kind}): {again.fault.text}" if again and again.fault else
              "That job passed when run again, so the fault depends on timing.")
        on_stock = on_stock or first_failure(job, stock, kind, options.tries)
    if rig.preload:
        print(f"Stock MPI fails too ({on_stock.fault.kind}): {on_stock.fault.text}" if on_stock and on_stock.fault else
              "Stock MPI passes, so the fault is taken to be Treefold's.", flush=True)
    return not on_stock


def main() -> int:
    options, rig = read_options()
    any_size = any("{ranks}" in word for word in rig.launcher)
    empty = launch(Job(min(options.ranks[0], 2) if any_size else options.ranks[0], "single"), replace(rig, preload=""))
    if empty.fault:
        sys.exit(f"Even an empty job fails on stock MPI: {empty.fault.text}")
    if options.avoid is None:
        options.avoid = hazards_of(empty.library)
    if "site" not in options.avoid and not has_site_library(rig):
        print("There is no libtreefold_site.so beside the drop-in, so no job uses it.", file=sys.stderr)
        options.avoid.append("site")
    began = time.monotonic()
    deadline = began + 60 * options.minutes
    totals: Counter[str] = Counter()
    for name, job, twice in jobs(options, rig):
        if options.print:
            print(job)
            continue
        outcome = judge(job, rig, twice)
        totals.update(jobs=1, programs=outcome.programs_begun, planned=outcome.planned, forwarded=outcome.forwarded)
        if outcome.fault:
            totals["own" if investigate(name, job, outcome, rig, options) else "stock"] += 1
            if not options.replay:
                print(f"That was after {totals['programs']} programs. To repeat it: --seeds {name[5:]} --ranks "
                      f"{options.ranks[0]}-{options.ranks[-1]} --batch {options.batch[0]}-{options.batch[-1]} "
                      f"--longest {options.longest}"
                      f"{' --real-hosts' * options.real_hosts}"
                      f" {' '.join(['--avoid', *options.avoid])}", flush=True)
        if totals["jobs"] % 100 == 0:
            print(f"{totals['programs']} programs so far, up to {name}", flush=True)
        if (totals["own"] and not options.keep_going) or time.monotonic() > deadline:
            break
    if not options.print:
        print(f"{totals['programs']} programs in {totals['jobs']} jobs and {time.monotonic() - began:.0f} s: "
              f"{totals['own']} jobs failed through Treefold, and {totals['stock']} on stock MPI too. Treefold ran "
              f"{totals['planned']} of the ranks' reductions and forwarded {totals['forwarded']}.")
    return 1 if totals["own"] else 3 if totals["stock"] else 0


if __name__ == "__main__":
    sys.exit(main())
