"""Launches the benchmark's programs, and reads the cells that they print."""
import os
import shlex
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Optional, Sequence

from tables import Cell, Row

# A language whose two sides cannot share a job takes the median of so many pairs of jobs.
PAIRS_OF_JOBS = 3


class Failure(Exception):
    pass


@dataclass(frozen=True)
class Mpi:
    name: str
    build: Path
    launcher: str
    python: str  # one with mpi4py for this library

    def command_for(self, language: str) -> list[str]:
        if language == "mpi4py":
            return [self.python, str(Path(__file__).parent / "programs/ways_bench.py"),
                    self.built("lib/libways_foreign.so")]
        if language == "fortran":
            return [self.built("bin/ways_bench_fortran")]
        return [self.built("bin/ways_bench"), *(["--threads"] if language == "c-threads" else [])]

    def built(self, file: str) -> str:
        if not (self.build / file).exists():
            raise Failure(f"{self.build / file} is missing; build the target ways_programs")
        return str((self.build / file).resolve())

    def run(self, command: Sequence[str], transport: Optional[str], ranks: int = 2) -> list[list[str]]:
        """The words of each line but the comments. Without a transport, the job has no drop-in."""
        preloads = [self.built("lib/libtreefold_pmpi.so")] if transport else []
        settings = [f"LD_PRELOAD={' '.join(preloads + os.environ.get('LD_PRELOAD', '').split())}",
                    f"TREEFOLD_TRANSPORT={'mpi' if transport == 'mpi' else 'auto'}"]
        job = subprocess.run([*shlex.split(self.launcher), "-n", str(ranks), "env", *settings, *command],
                             stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
        lines = [line.split() for line in job.stdout.splitlines() if line and not line.startswith("#")]
        if job.returncode != 0 and not any(words[-1:] == ["wrong"] for words in lines):
            raise Failure(f"{shlex.join(command)} failed on {self.name}:\n{job.stderr.strip()}")
        return lines


def cell_of(mpi: Mpi, transport: str, language: str, stock: list[str], treefold: list[str]) -> Cell:
    """From the lines that hold the two sides' times, which may be one line."""
    way, collective, form, size, _, time, _, planned, result = treefold
    if time == "-":
        raise Failure(f"the drop-in of {mpi.build} did not load under {mpi.name}")
    return Cell(Row(mpi.name, transport, language, way, collective, form), int(size), float(stock[4]), float(time),
                float(planned.rstrip("%")) / 100, stock[-1] if result == "right" else result)


def median_cell(cells: Sequence[Cell]) -> Cell:
    """A wrong result is never outvoted."""
    wrong = [cell for cell in cells if cell.result == "wrong"]
    return wrong[0] if wrong else sorted(cells, key=lambda cell: cell.speedup)[len(cells) // 2]


def time_cells(mpi: Mpi, language: str, transports: Sequence[str], options: Sequence[str],
               ranks: int = 2) -> list[Cell]:
    command = mpi.command_for(language) + list(options)
    shares_job = language in ("c", "c-threads")
    repeats = []
    for _ in range(1 if shares_job else PAIRS_OF_JOBS):
        stock = None if shares_job else mpi.run(command, None, ranks)
        cells = []
        for transport in transports:
            lines = mpi.run(command, transport, ranks)
            cells += [cell_of(mpi, transport, language, *sides) for sides in zip(stock or lines, lines)]
        repeats.append(cells)
    blocking = [cell for cell in repeats[0] if cell.row.form == "blocking"]
    if blocking and not any(cell.planned > 0 for cell in blocking):
        raise Failure(f"Treefold ran none of the calls from {language} under {mpi.name}; TREEFOLD_REPORT=1 says why")
    return [median_cell(same) for same in zip(*repeats)]
