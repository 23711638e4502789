"""Turns the cells that ways_bench prints into Markdown tables."""
from collections import defaultdict
from dataclasses import dataclass
from statistics import geometric_mean, mean
from typing import Callable, Iterable, NamedTuple, Sequence


class Row(NamedTuple):
    mpi: str
    transport: str
    language: str
    way: str
    collective: str
    form: str


@dataclass(frozen=True)
class Cell:
    row: Row
    size: int
    peer: float  # nanoseconds a call
    treefold: float
    planned: float  # the share of Treefold's calls that it ran itself
    result: str

    @property
    def speedup(self) -> float:
        return self.peer / self.treefold


def size_text(size: int) -> str:
    for unit, name in ((1 << 20, "MiB"), (1 << 10, "KiB"), (1, "B")):
        if size > 0 and size % unit == 0:
            return f"{size // unit} {name}"
    return "-"


def time_text(nanoseconds: float) -> str:
    for unit, name in ((1e6, "ms"), (1e3, "µs")):
        if nanoseconds >= unit:
            return f"{nanoseconds / unit:.2f} {name}"
    return f"{nanoseconds:.0f} ns"


def speedup_text(speedup: float) -> str:
    return f"{speedup:.2f}" if round(speedup, 2) >= 1 else f"**{speedup:.2f}**"


def print_table(title: str, header: Sequence[str], lines: Iterable[Sequence[str]]) -> None:
    print(f"\n{title}\n")
    for line in (header, ["---"] * len(header), *lines):
        print(f"| {' | '.join(line)} |")


def print_cells(title: str, cells: Sequence[Cell]) -> None:
    print_table(title, ["Speed-up", "MPI", "Transport", "Language", "Way", "Collective", "Form", "Size", "Stock",
                        "Treefold", "Planned"],
                ([speedup_text(cell.speedup), *cell.row, size_text(cell.size), time_text(cell.peer),
                  time_text(cell.treefold), f"{cell.planned:.0%}"] for cell in cells))


def mean_and_least(cells: Sequence[Cell]) -> str:
    if not cells:
        return ""
    speedups = [cell.speedup for cell in cells]
    planned = mean(cell.planned for cell in cells)
    note = "" if planned >= 0.9 else f", {planned:.0%} planned"
    return f"{speedup_text(geometric_mean(speedups))} ({speedup_text(min(speedups))}){note}"


def print_summary(subject: str, cells: Sequence[Cell], name_of: Callable[[Row], str]) -> None:
    """A line for each name, and a column for each library and transport."""
    groups: dict[str, dict[str, list[Cell]]] = defaultdict(lambda: defaultdict(list))
    for cell in cells:
        groups[name_of(cell.row)][f"{cell.row.mpi}, {cell.row.transport}"].append(cell)
    columns = list(dict.fromkeys(column for group in groups.values() for column in group))
    print_table(f"Speed-up by {subject}: the geometric mean, and the least.", [subject.capitalize(), *columns],
                ([name, *(mean_and_least(group[column]) for column in columns)] for name, group in groups.items()))


def way_of_calling(row: Row) -> str:
    """Each cell counts once: for its language if that is not C, or else for its form if that is not blocking."""
    return row.language if row.language != "c" else row.form if row.form != "blocking" else row.way


def print_rows(cells: Sequence[Cell]) -> None:
    rows: dict[Row, dict[int, Cell]] = defaultdict(dict)
    for cell in cells:
        rows[cell.row][cell.size] = cell
    sizes = sorted({cell.size for cell in cells})
    worst_first = sorted(rows.items(), key=lambda item: min(cell.speedup for cell in item[1].values()))
    print_table("Speed-up in each row, the worst first.",
                ["MPI", "Transport", "Language", "Way", "Collective", "Form", "Mean (least)", *map(size_text, sizes)],
                ([*row, mean_and_least(list(by_size.values())),
                  *(speedup_text(by_size[size].speedup) if size in by_size else "" for size in sizes)]
                 for row, by_size in worst_first))


def print_limit(cells: Sequence[Cell]) -> None:
    """In these cells the way is the kind of input, the form is the scheme, and the peer reads directly."""
    schemes: dict[tuple[str, str, int], list[Cell]] = defaultdict(list)
    for cell in cells:
        schemes[cell.row.mpi, cell.row.way, cell.size].append(cell)
    best = [min(same, key=lambda cell: cell.speedup) for _, same in sorted(schemes.items())]
    print_table("An allreduce, and two ranks that read each other's buffers by the better of two schemes.",
                ["MPI", "Input", "Size", "Scheme", "Direct", "Treefold", "Ratio", "Planned"],
                ([cell.row.mpi, cell.row.way, size_text(cell.size), cell.row.form, time_text(cell.peer),
                  time_text(cell.treefold), f"{1 / cell.speedup:.2f}", f"{cell.planned:.0%}"] for cell in best))


def print_pair(alone: Sequence[Cell], among_many: Sequence[Cell], ranks: int) -> None:
    print_table(f"A pair of ranks alone, and on a host of {ranks} while the others sleep.",
                ["MPI", "Transport", "Way", "Collective", "Form", "Size", "Alone", f"Among {ranks}", "Ratio",
                 "Speed-up alone", f"Speed-up among {ranks}"],
                ([one.row.mpi, one.row.transport, one.row.way, one.row.collective, one.row.form, size_text(one.size),
                  time_text(one.treefold), time_text(many.treefold), f"{many.treefold / one.treefold:.2f}",
                  speedup_text(one.speedup), speedup_text(many.speedup)] for one, many in zip(alone, among_many)))
