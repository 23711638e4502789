"""Times every collective in many ways of calling, and prints the speed-ups. scripts/ways starts it."""
import argparse
import sys
from pathlib import Path
from typing import Callable

import tables
from jobs import Failure, Mpi, time_cells
from tables import Cell

LANGUAGES = ["c", "c-threads"]
TRANSPORTS = ["shared", "mpi"]
FILTERS = ["way", "collective", "form", "sizes", "time", "replay"]  # the programs' own options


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
    parser.add_argument("--pair", type=int, nargs="?", const=192)
    arguments = parser.parse_args()
    if arguments.worst < 0:
        parser.error("--worst needs a number of cells")
    if arguments.pair is not None and (arguments.pair < 2 or arguments.language or arguments.replay):
        parser.error("--pair needs at least 2 ranks, and goes with neither --language nor --replay")
    return arguments


def filters_of(arguments: argparse.Namespace, **defaults: str) -> list[str]:
    values = {name: getattr(arguments, name) or defaults.get(name) for name in FILTERS}
    return [f"--{name}={value}" for name, value in values.items() if value]


def compare_ways(libraries: list[Mpi], arguments: argparse.Namespace) -> list[Cell]:
    cells = []
    for mpi in libraries:
        for language in arguments.language or (["c"] if arguments.replay else LANGUAGES):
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


def compare_pairs(libraries: list[Mpi], arguments: argparse.Namespace) -> list[Cell]:
    options = ["--pair", *filters_of(arguments, way="repeated", collective="allreduce", form="blocking", time="100ms")]
    alone, among_many = ([cell for mpi in libraries
                          for cell in time_cells(mpi, "c", arguments.transport or ["shared"], options, ranks)]
                         for ranks in (2, arguments.pair))
    tables.print_pair(alone, among_many, arguments.pair)
    return alone + among_many


def main() -> None:
    arguments = parse_arguments()
    libraries = [Mpi(name, Path(build), launcher, python) for name, build, launcher, python in arguments.mpi]
    try:
        cells = (compare_pairs if arguments.pair else compare_ways)(libraries, arguments)
    except Failure as failure:
        sys.exit(f"scripts/ways: {failure}")
    for result, side in (("stock-wrong", "Stock MPI"), ("wrong", "Treefold")):
        if wrong := [cell for cell in cells if cell.result == result]:
            tables.print_cells(f"{side} gave wrong results here.", wrong)
    if any(cell.result == "wrong" for cell in cells):
        sys.exit("scripts/ways: some results were wrong")


if __name__ == "__main__":
    main()
