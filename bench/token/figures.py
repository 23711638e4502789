#!/usr/bin/python3
"""Redraws the figure and the tables of docs/benchmarks/token-schedules.md with `treefold schedule`."""

import argparse
import itertools
import math
import re
import subprocess
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

ROOT = Path(__file__).resolve().parents[2]
PAGE = ROOT / "docs/benchmarks/token-schedules.md"

Costs = tuple[int, int]
FIGURE_COSTS = [(1, 1), (2, 1), (1, 4)]
TABLE_COSTS = [(1, 1), (4, 1), (1, 4)]
ACCURACY_COSTS = [(100, 1), (4, 1), (2, 1), (1, 1), (1, 2), (1, 4), (1, 100)]
CURVES = {"binary": "binary tree, lock step", "binary-pipelined": "binary tree, pipelined root",
          "binomial": "binomial tree", "optimal": "optimal"}
BAVELAS_LEAVITT = {"line:5": "chain", "y:5": "Y", "star:5": "wheel", "ring:5": "circle"}
FAMILIES = ["complete:64", "ring:64", "star:64", "torus:8x8", "fat-tree:6", "dragonfly:8x8", "random:64"]


@dataclass(frozen=True)
class Result:
    length: int
    bound: int


@dataclass(frozen=True)
class Scheduler:
    treefold: Path

    def __call__(self, family: str, costs: Costs, algorithm: str, seed: int = 0) -> Result:
        command = [str(self.treefold), "schedule", "--family", *family.split(), f"--tc={costs[0]}",
                   f"--tm={costs[1]}", f"--algorithm={algorithm}", f"--seed={seed}"]
        done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
        figures = dict(re.findall(r"^(length|lower bound) +(\d+)$", done.stdout, re.MULTILINE))
        return Result(int(figures["length"]), int(figures["lower bound"]))


def draw_rounds(schedule: Scheduler, path: Path) -> None:
    sizes = sorted({round(2 ** (step / 3)) for step in range(3, 37)})
    figure = Figure(figsize=(11, 3.9), layout="constrained")
    for axes, costs in zip(figure.subplots(1, len(FIGURE_COSTS)), FIGURE_COSTS):
        for algorithm, label in CURVES.items():
            lengths = [schedule(f"complete:{size}", costs, algorithm).length for size in sizes]
            axes.plot(sizes, lengths, "--" if algorithm == "binomial" else "-", label=label,
                      linewidth=2.5 if algorithm == "optimal" else 1.4)
        axes.plot(sizes, [math.ceil(math.log2(size)) * costs[0] for size in sizes], ":", color="black",
                  label="⌈log₂ n⌉ t_c")
        axes.set_xscale("log", base=2)
        axes.set(title=f"t_c = {costs[0]}, t_m = {costs[1]}", xlabel="nodes", ylabel="rounds", ylim=0)
        axes.grid(alpha=0.3)
    figure.axes[0].legend(frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "treefold"}):
        figure.savefig(path, metadata={"Date": None})


def table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])


def families_table(schedule: Scheduler) -> str:
    def row(family: str) -> list[str]:
        cells = [f"`{family}`" + (f" ({BAVELAS_LEAVITT[family]})" if family in BAVELAS_LEAVITT else "")]
        for costs in TABLE_COSTS:
            lp, greedy = schedule(family, costs, "lp"), schedule(family, costs, "greedy")
            exact = f" ({schedule(family, costs, 'exact').length})" if family in BAVELAS_LEAVITT else ""
            cells.append(f"{lp.length} / {greedy.length} / {greedy.bound}{exact}")
        return cells

    header = ["graph", *(f"t_c = {combine}, t_m = {send}" for combine, send in TABLE_COSTS)]
    return table(header, map(row, [*BAVELAS_LEAVITT, *FAMILIES]))


def accuracy(schedule: Scheduler) -> str:
    graphs = [f"random:{nodes}x{edges}" for nodes in range(5, 9)
              for edges in range(nodes - 1, nodes * (nodes - 1) // 2)]
    ratios = [schedule(graph, costs, "greedy", seed).length / schedule(graph, costs, "exact", seed).length
              for costs, graph, seed in itertools.product(ACCURACY_COSTS, graphs, range(2))]
    return f"It is optimal in {ratios.count(1)} of {len(ratios)} cases, and at worst {max(ratios):.2f} times as long."


def with_table(page: str, name: str, text: str) -> str:
    opening, closing = f"<!-- {name} -->\n", f"<!-- end {name} -->"
    return page[:page.index(opening)] + opening + text + page[page.index(closing):]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("treefold", type=Path, nargs="?", default=ROOT / "build/bin/treefold",
                        help="the command to run (default: build/bin/treefold)")
    schedule = Scheduler(parser.parse_args().treefold)
    try:
        draw_rounds(schedule, PAGE.with_name("token-rounds.svg"))
        page = with_table(PAGE.read_text("utf-8"), "families", families_table(schedule))
        PAGE.write_text(with_table(page, "accuracy", accuracy(schedule)), "utf-8")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"figures.py: {error}")
    print(f"Rewrote {PAGE} and its figure.")


if __name__ == "__main__":
    main()
