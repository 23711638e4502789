"""Runs a job once, and judges what its ranks leave on the board and in their logs."""
from __future__ import annotations

import contextlib
import os
import select
import signal
import struct
import subprocess
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

from job import MOST_RANKS, MOST_THREADS, Job
from races import first_report, sanitizer_options
from start import may_hide_calls, start_script

# The board, as in interpreter/board.hpp: counts of faults and of programs begun, the threads' positions, and three
# counts for each line.
_HEADER = struct.Struct("2I")
_POSITION = struct.Struct("3I")
_BOARD_BYTES = _HEADER.size + MOST_RANKS * MOST_THREADS * _POSITION.size
_STATES = ("absent", "waits for another thread before", "meets the other ranks before", "stays outside MPI during",
           "is in the local step", "is in", "is in MPI_Finalize", "has ended")
_ABSENT, _LOCAL, _FINALIZING, _ENDED = 0, 4, 6, 7
_LEAST_PATIENCE_AT_THE_ENDS = 30.0  # or a second for each rank
_POLL_SECONDS = 0.1

# The machine's own site file is not read, waiting ranks yield, and a rank's threads may use every core. Open MPI's
# default component for topologies can hang in MPI_Dist_graph_create.
_ENVIRONMENT = {"TREEFOLD_SITE_FILE": "/dev/null", "OMPI_MCA_topo": "basic",
                "OMPI_MCA_mpi_yield_when_idle": "1", "OMPI_MCA_hwloc_base_binding_policy": "none",
                "PRTE_MCA_hwloc_default_binding_policy": "none", "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
                "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "50", "I_MPI_THREAD_YIELD": "2",
                "I_MPI_SPIN_COUNT": "1", "I_MPI_PIN": "0"}


@dataclass(frozen=True)
class Rig:
    launcher: tuple[str, ...]  # {ranks} stands for their number
    interpreter: Path
    tools: Path  # the folder with the libraries built from tool/
    preload: str  # empty for stock MPI
    patience: float  # seconds without a step on any rank
    backtraces: bool = False


@dataclass(frozen=True)
class Fault:
    kind: str
    text: str


@dataclass
class Outcome:
    fault: Fault | None = None
    programs_begun: int = 0
    # By line and rank: which group of the communicator the rank is in, and a hash of its rounded results.
    bits: dict[tuple[int, int], tuple[int, int]] = field(default_factory=dict)
    planned: int = 0
    forwarded: int = 0
    library: str = ""


def _descendants(pid: int) -> list[int]:
    children: dict[int, list[int]] = {}
    for status in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            parent = int(status.read_text().rpartition(")")[2].split()[1])
            children.setdefault(parent, []).append(int(status.parent.name))
    found = [pid]
    for known in found:
        found += children.get(known, [])
    return found[1:]


def _end(launcher: subprocess.Popen[bytes]) -> None:
    """Lets the launcher clean up, since it alone can reach other hosts, and then kills what it has left."""
    if launcher.poll() is not None:
        return
    handles = []
    for pid in _descendants(launcher.pid):
        with contextlib.suppress(OSError):
            handles.append(os.pidfd_open(pid))
    launcher.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        launcher.wait(3)
    launcher.kill()
    launcher.wait()
    for handle in handles:
        with contextlib.suppress(ProcessLookupError):
            signal.pidfd_send_signal(handle, signal.SIGKILL)
        os.close(handle)


class _Launch:
    def __init__(self, job: Job, rig: Rig, folder: Path) -> None:
        self.job = job
        self.rig = rig
        self.folder = folder
        self.lines = [("", None, None), *job.lines()]
        (folder / "job").write_text(str(job))
        (folder / "start").write_text(start_script(job, rig.preload, rig.tools, rig.interpreter, folder))
        (folder / "site.conf").write_text("version=1\nTREEFOLD_TRANSPORT=mpi\nTREEFOLD_ALGORITHM=tree\n")
        (folder / "board").write_bytes(bytes(_BOARD_BYTES + len(self.lines) * _POSITION.size))

    def board(self) -> bytes:
        with open(self.folder / "board", "rb") as file:
            return file.read(_HEADER.size + self.job.ranks * MOST_THREADS * _POSITION.size)

    def positions(self, board: bytes) -> list[tuple[int, int, int, int]]:
        """Rank, thread, line and state."""
        return [(index // MOST_THREADS, index % MOST_THREADS, line, state)
                for index, (line, state, _) in enumerate(_POSITION.iter_unpack(board[_HEADER.size:]))]

    def records(self, wanted: str) -> list[tuple[int, int, str]]:
        """Rank, line and text."""
        return [(int(log.suffix[1:]), int(line), text) for log in sorted(self.folder.glob("log.*"))
                for kind, line, text in (record.split(" ", 2) for record in log.read_text().splitlines())
                if kind == wanted]

    def place(self, line: int) -> str:
        text, program, _ = self.lines[line]
        return f"'{text.strip()}' of program {program.name}" if program else "no step"

    def run(self) -> Outcome:
        command = [word.replace("{ranks}", str(self.job.ranks)) for word in self.rig.launcher]
        command += ["sh", str(self.folder / "start")]
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("TREEFOLD_")}
        inherited["TSAN_OPTIONS"] = f"{sanitizer_options(self.folder)} {inherited.get('TSAN_OPTIONS', '')}"
        with open(self.folder / "output", "wb") as output:
            launcher = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output,
                                        env=_ENVIRONMENT | inherited, start_new_session=True)
        handle = os.pidfd_open(launcher.pid)
        try:
            fault = self.watch(launcher, handle)
        finally:
            os.close(handle)
            _end(launcher)
        outcome = Outcome(fault or self.unseen_call() or self.race(), _HEADER.unpack_from(self.board())[1])
        for rank, line, text in self.records("bits"):
            group, bits = map(int, text.split())
            outcome.bits[line, rank] = (group, bits)
        for _, _, text in self.records("counts"):
            outcome.planned += int(text.split()[0])
            outcome.forwarded += int(text.split()[1])
        outcome.library = next((text for _, _, text in self.records("library")), "")
        return outcome

    def unseen_call(self) -> Fault | None:
        unseen = [] if may_hide_calls(self.job, self.rig.preload) else self.records("unseen")
        return next((Fault("unseen", f"rank {rank}, in {self.place(line)}: the tool did not see {call}")
                     for rank, line, call in unseen), None)

    def race(self) -> Fault | None:
        report = first_report(self.folder)
        return Fault("race", report) if report else None

    def watch(self, launcher: subprocess.Popen[bytes], handle: int) -> Fault | None:
        # Time in which this process did not run either counts for little.
        last, idle = b"", 0.0
        while True:
            status = launcher.poll()
            board = self.board()
            if _HEADER.unpack_from(board)[0]:
                rank, line, text = self.records("fault")[0]
                kind, _, text = text.partition(" ")
                return Fault(kind, f"rank {rank}, in {self.place(line)}: {text}")
            states = [state for _, thread, _, state in self.positions(board) if thread == 0]
            if status == 0 and set(states) == {_ENDED}:
                return None
            if status is not None:
                return Fault("crash", f"the launcher ended with status {status}\n{self.whereabouts(board)}")
            last, idle = board, idle + _POLL_SECONDS if board == last else 0.0
            at_the_ends = max(_LEAST_PATIENCE_AT_THE_ENDS, self.job.ranks)
            if idle > self.rig.patience and (idle > at_the_ends or self.is_under_way(states)):
                blocks = any(state == _LOCAL for _, _, _, state in self.positions(board))
                return Fault("blocking" if blocks else "stall",
                             f"no step for {idle:.0f} s\n{self.whereabouts(board)}{self.backtraces(launcher)}")
            select.select([handle], [], [], _POLL_SECONDS)

    def is_under_way(self, states: list[int]) -> bool:
        return min(states) < _FINALIZING and len(self.records("library")) == self.job.ranks

    def whereabouts(self, board: bytes) -> str:
        lines = [f"  rank {rank}, thread {thread} {_STATES[state]} {self.place(line) if state < _FINALIZING else ''}"
                 for rank, thread, line, state in self.positions(board) if state != _ABSENT]
        output = (self.folder / "output").read_text(errors="replace").splitlines()
        shown = output if len(output) <= 80 else output[:50] + ["..."] + output[-30:]
        return "\n".join(lines + [f"  | {line}" for line in shown])

    def backtraces(self, launcher: subprocess.Popen[bytes]) -> str:
        text = ""
        ranks = {own_pid: rank for rank, _, own_pid in self.records("pid")}
        for pid in _descendants(launcher.pid) if self.rig.backtraces else []:
            with contextlib.suppress(OSError):
                if not Path(f"/proc/{pid}/exe").samefile(self.rig.interpreter):
                    continue
                own_pid = Path(f"/proc/{pid}/status").read_text().partition("NSpid:")[2].splitlines()[0].split()[-1]
                gdb = subprocess.run(["gdb", "-batch", "-nx", "-iex", "set debuginfod enabled off", "-p", str(pid),
                                      "-ex", "set print frame-arguments none", "-ex", "thread apply all bt 30"],
                                     stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace")
                frames = [line for line in gdb.stdout.splitlines() if line.startswith(("#", "Thread "))]
                text += f"\n  Rank {ranks.get(own_pid)}:\n    " + "\n    ".join(frames or [gdb.stdout])
        return text


def launch(job: Job, rig: Rig) -> Outcome:
    with tempfile.TemporaryDirectory(prefix="random-programs-") as folder:
        return _Launch(job, rig, Path(folder)).run()
