"""Times every collective in many ways of calling, and prints the speed-ups. scripts/ways starts it."""
import argparse
import signal
import sys
from pathlib import Path
from typing import Callable

import tables
from jobs import Failure, Mpi, time_cells
from tables import Cell

LANGUAGES = ["c", "c-threads", "fortran", "mpi4py"]
TRANSPORTS = ["shared", "mpi"]
FILTERS = ["way", "collective", "form", "sizes", "time"]  # the programs' own options
UNUSED_OPTIONS = {"replay": ["way", "collective", "form", "sizes", "worst", "rows"],
                  "limit": ["way", "collective", "form", "language", "transport", "worst", "rows"],
                  "pair": ["language", "worst", "rows"]}


def list_of(choices: list[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        for word in text.split(","):
            if word not in choices:
                raise argparse.ArgumentTypeError(f"'{word}' is none of {', '.join(choices)}")
        return text.split(",")
    return parse


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/ways", usage="%(prog)s [MPI...] [OPTION...]", add_help=False,
                                     allow_abbrev=False)
    parser.add_argument("--mpi", nargs=4, action="append", required=True)  # the fields of Mpi
    parser.add_argument("--language", type=list_of(LANGUAGES))
    parser.add_argument("--transport", type=list_of(TRANSPORTS))
    for name in FILTERS:
        parser.add_argument(f"--{name}")
    parser.add_argument("--worst", type=int, default=20)
    parser.add_argument("--rows", action="store_true")
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument("--replay")
    modes.add_argument("--limit", action="store_true")
    modes.add_argument("--pair", type=int, nargs="?", const=192)
    arguments = parser.parse_args()
    if arguments.worst < 0:
        parser.error("--worst needs a number of cells")
    if arguments.pair is not None and arguments.pair < 2:
        parser.error("--pair needs at least 2 ranks")
    for mode, unused in UNUSED_OPTIONS.items():
        for name in unused if getattr(arguments, mode) else []:
            if getattr(arguments, name) != parser.get_default(name):
                parser.error(f"--{name} does not go with --{mode}")
    return arguments


def filters_of(arguments: argparse.Namespace, **defaults: str) -> list[str]:
    values = {name: getattr(arguments, name) or defaults.get(name) for name in FILTERS}
    return [f"--{name}={value}" for name, value in values.items() if value]


def compare_ways(libraries: list[Mpi], arguments: argparse.Namespace) -> list[Cell]:
    cells = []
    for mpi in libraries:
        for language in arguments.language or LANGUAGES:
            print(f"Timing {mpi.name} from {language}", file=sys.stderr)
            brief = [] if language == "c" or arguments.language else ["--brief"]
            cells += time_cells(mpi, language, arguments.transport or TRANSPORTS, filters_of(arguments) + brief)
    if arguments.worst > 0:
        tables.print_cells("The worst cells.", sorted(cells, key=lambda cell: cell.speedup)[:arguments.worst])
    tables.print_summary("way of calling", cells, tables.way_of_calling)
    tables.print_summary("collective", cells, lambda row: row.collective)
    if arguments.rows:
        tables.print_rows(cells)
    return cells


def compare_replays(libraries: list[Mpi], arguments: argparse.Namespace) -> list[Cell]:
    options = [f"--replay={arguments.replay}", *filters_of(arguments, time="500ms")]
    cells = [cell for mpi in libraries for language in arguments.language or ["c"]
             for cell in time_cells(mpi, language, arguments.transport or TRANSPORTS, options)]
    tables.print_cells("The recorded calls, and the mean time of one.", cells)
    return cells


def compare_limits(libraries: list[Mpi], arguments: argparse.Namespace) -> list[Cell]:
    options = ["--limit", *filters_of(arguments, sizes="32K,128K,512K,2M,8M,32M", time="50ms")]
    cells = [cell for mpi in libraries for cell in time_cells(mpi, "c", ["shared"], options)]
    tables.print_limit(cells)
    return cells


def compare_pairs(libraries: list[Mpi], arguments: argparse.Namespace) -> list[Cell]:
    options = ["--pair", *filters_of(arguments, way="repeated", collective="allreduce", form="blocking", time="100ms")]
    alone, among_many = ([cell for mpi in libraries
                          for cell in time_cells(mpi, "c", arguments.transport or ["shared"], options, ranks)]
                         for ranks in (2, arguments.pair))
    tables.print_pair(alone, among_many, arguments.pair)
    return alone + among_many


def main() -> None:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # as under `head`
    arguments = parse_arguments()
    libraries = [Mpi(name, Path(build), launcher, python) for name, build, launcher, python in arguments.mpi]
    compare = (compare_replays if arguments.replay else compare_limits if arguments.limit
               else compare_pairs if arguments.pair else compare_ways)
    try:
        cells = compare(libraries, arguments)
    except Failure as failure:
        sys.exit(f"scripts/ways: {failure}")
    for result, side in (("peer-wrong", "The peer"), ("wrong", "Treefold")):
        if wrong := [cell for cell in cells if cell.result == result]:
            tables.print_cells(f"{side} gave wrong results here.", wrong)
    if any(cell.result == "wrong" for cell in cells):
        sys.exit("scripts/ways: some results were wrong")


if __name__ == "__main__":
    main()
