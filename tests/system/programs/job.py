"""A job is what one launch runs: settings, and programs in turn. This module reads and writes its text.

A program is one list of steps for all ranks. A rank performs those that name it in `ranks`, or that name no rank,
each on its `thread`. Threads run freely, except that a step follows the last one with its name or communicator.

    dup, dup_with_info, idup NAME comm=           copy a communicator; `wait` completes an idup
    split, create, create_group NAME comm= colours= keys=      make one for each colour; -1 leaves a rank out
    from_group NAME comm=session colours= keys=   do so from the session's processes
    split_shared NAME comm= keys=                 make one for each host
    merge NAME comm= colours= keys= reorder= across=           join colours 0 and 1 through an intercommunicator
    cart NAME comm= dims= spare= reorder=, cart_sub NAME comm= keep=       make a grid; a part of one
    graph NAME comm= spare= reorder=, dist_graph, dist_graph_adjacent NAME comm= reorder=      make a ring
    free NAME                                     free it
    attach NAME comm= on= what= form= times=      set an attribute whose callbacks run an operation
    detach NAME comm=                             delete the communicator's attribute, if it has one
    at_finalize NAME comm= what= form= times=     have MPI_Finalize run an operation, and free the communicator
    call NAME comm= what= form= times=            run an operation to its end, so many times
    start NAME comm= what= times=                 start so many non-blocking operations
    init NAME comm= what= times=                  make so many persistent requests
    restart NAME round=, release NAME             start them, in rounds from 1; free them
    test NAME how=, wait NAME how=                try once to complete them; complete them
    pause micros=                                 sleep
    join                                          all of a rank's threads wait for its earlier steps
    watch                                         one thread does so, and checks the error handlers meanwhile
    die micros=                                   have the rank killed then, or else when /dev/shm gets a new name

The ranks in `away` stay outside MPI until the step has returned on those in `ranks`.

These settings may precede the programs:

    set NAME value= ranks=                        an environment variable
    site                                          preload libtreefold_site.so in place of the drop-in
    tool ends|counts place= ranks=                preload a tool of tool/ too, ahead or behind
    session value= early= late=                   open a session, with the world's threads or with value=multiple
    trap value= early= ranks=                     trap these floating-point exceptions; inexact only in operations
    flags value=                                  no operation may raise these floating-point flags
"""
from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any, Iterator

MOST_RANKS = 200
MOST_THREADS = 4
LEVELS = ("single", "serialized", "multiple")
REDUCTIONS = ("allreduce", "reduce", "reduce_scatter", "reduce_scatter_block", "scan", "exscan")
OPERATIONS = REDUCTIONS + ("bcast", "barrier", "allgather", "shift")
FORMS = ("blocking", "nonblocking", "persistent")
WAITS = ("wait", "waitall", "waitany", "waitsome")
TESTS = ("test", "testall", "testany", "testsome", "get_status")
DATA = ("int_sum", "int_max", "int_minloc", "unsigned_prod", "long_sum", "byte_xor", "float_sum", "double_sum",
        "double_min", "double_maxloc", "long_double_sum", "complex_sum", "user_sum", "user_sum_gaps", "user_ordered",
        "user_ordered_gaps")
ROUNDING = ("float_sum", "double_sum")
COPIERS = ("dup", "dup_with_info", "idup")
MAKERS = COPIERS + ("split", "split_shared", "create", "create_group", "from_group", "merge", "cart", "cart_sub",
                    "graph", "dist_graph", "dist_graph_adjacent")
LOCAL_VERBS = ("start", "idup", "restart", "test")
VERBS = MAKERS + ("free", "attach", "detach", "at_finalize", "call", "start", "init", "restart", "release", "test",
                  "wait", "pause", "join", "watch", "die")
SETTINGS = ("set", "site", "tool", "session", "trap", "flags")
EVENTS = ("delete", "copy", "both")
TOOLS = ("ends", "counts")
PLACES = ("ahead", "behind")
EXCEPTIONS = ("invalid", "divbyzero", "overflow", "underflow", "inexact")
# In a variable's value, these stand for the folder of the first release's files and for the launch's own.
SAMPLES = "@samples"
SCRATCH = "@scratch"

Ranks = tuple[int, ...]


class BadJob(Exception):
    """A text that is no job, or a job that is not legal MPI."""


@dataclass(frozen=True)
class Step:
    verb: str
    name: str = ""
    comm: str = ""
    what: str = ""
    form: str = "blocking"
    data: str = "int_sum"
    count: int = 1
    root: int = 0  # modulo the size; also a shift's tag, and the seed of a reduce_scatter's blocks
    in_place: int = 0
    wildcard: int = 0  # a shift receives from any source, with any tag
    fresh: int = 0  # a user's type and operator are made for it, and freed when it is over, or with 2 at once
    times: int = 1
    round: int = 0
    all: int = 0  # MPI_Startall
    how: str = ""
    micros: int = 0
    on: str = "delete"  # an attribute that acts on a copy is copied too; an idup's callback runs no operation
    dims: int = 1
    keep: int = 1  # a bit for each dimension
    spare: int = 0  # so many ranks are left out, though never all
    reorder: int = 0  # in a merge, colour 1 comes first
    across: int = 0  # a merge first sums over its intercommunicator
    place: str = "ahead"
    early: int = 0  # before MPI_Init
    late: int = 0  # a session ends after MPI_Finalize
    colours: Ranks = ()  # this and the next two have a value for each rank of the world, and repeat if short
    keys: Ranks = ()
    thread: Ranks = ()
    ranks: Ranks = ()
    away: Ranks = ()
    value: str = ""  # of a setting

    def __str__(self) -> str:
        words = [self.verb, self.name] if self.name else [self.verb]
        for field in fields(self)[2:]:
            value = getattr(self, field.name)
            if value != field.default:
                words.append(f"{field.name}={','.join(map(str, value)) if isinstance(value, tuple) else value}")
        return " ".join(words)


@dataclass(frozen=True)
class Program:
    name: str
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Job:
    ranks: int
    threads: str
    settings: tuple[Step, ...] = ()
    programs: tuple[Program, ...] = ()

    def lines(self) -> Iterator[tuple[str, Program | None, Step | None]]:
        yield f"job version=1 ranks={self.ranks} threads={self.threads}", None, None
        for setting in self.settings:
            yield str(setting), None, None
        for program in self.programs:
            yield f"program {program.name}", program, None
            for step in program.steps:
                yield f"  {step}", program, step

    def __str__(self) -> str:
        return "".join(f"{text}\n" for text, _, _ in self.lines())

    def steps(self) -> Iterator[Step]:
        return (step for program in self.programs for step in program.steps)

    def values_of(self, setting: str) -> set[str]:
        return {step.value for step in self.settings if step.name == f"TREEFOLD_{setting}"}

    def setting(self, verb: str) -> Step | None:
        return next((step for step in self.settings if step.verb == verb), None)

    def is_exact(self) -> bool:
        """Whether its settings rule out reductions that round."""
        return any(step.verb in ("trap", "flags") and "inexact" in step.value for step in self.settings)

    def may_use_threads(self, in_session: bool) -> bool:
        """On the world's communicators, or on a session's. If only the session has them, the world keeps to one."""
        session = self.setting("session")
        if session and session.value and self.threads != "multiple":
            return in_session
        return self.threads != "single"


_DEFAULTS = {field.name: field.default for field in fields(Step)[2:]}
_CHOICES = {"what": OPERATIONS, "form": FORMS, "data": DATA, "how": WAITS + TESTS, "on": EVENTS, "place": PLACES}


def _parse_step(verb: str, words: list[str]) -> Step:
    if verb not in VERBS + SETTINGS:
        raise ValueError(f"no step is called '{verb}'")
    name = words.pop(0) if words and "=" not in words[0] else ""
    values: dict[str, Any] = {}
    for key, _, text in (word.partition("=") for word in words):
        if key not in _DEFAULTS:
            raise ValueError(f"no field is called '{key}'")
        if text not in _CHOICES.get(key, (text,)):
            raise ValueError(f"{key} must be one of {', '.join(_CHOICES[key])}")
        kind: Any = type(_DEFAULTS[key])
        values[key] = tuple(map(int, text.split(","))) if kind is tuple else kind(text)
        if kind is int and values[key] < 0:
            raise ValueError(f"{key} is negative")
    return Step(verb, name, **values)


def _parse_header(verb: str, words: list[str]) -> Job:
    header = dict(word.partition("=")[::2] for word in words)
    if verb != "job" or header.keys() != {"version", "ranks", "threads"} or header["version"] != "1":
        raise ValueError("a job begins with 'job version=1 ranks=N threads=LEVEL'")
    if header["threads"] not in LEVELS or not 1 <= int(header["ranks"]) <= MOST_RANKS:
        raise ValueError(f"a job has 1 to {MOST_RANKS} ranks, and its threads are one of {', '.join(LEVELS)}")
    return Job(int(header["ranks"]), header["threads"])


def parse(text: str) -> Job:
    job: Job | None = None
    settings: list[Step] = []
    programs: list[tuple[str, list[Step]]] = []
    for number, line in enumerate(text.splitlines(), 1):
        verb, *words = line.partition("#")[0].split() or [""]
        try:
            if not verb:
                continue
            if job is None:
                job = _parse_header(verb, words)
            elif verb in SETTINGS:
                settings.append(_parse_step(verb, words))
            elif verb == "program" and len(words) == 1:
                programs.append((words[0], []))
            elif programs:
                programs[-1][1].append(_parse_step(verb, words))
            else:
                raise ValueError("steps follow a line 'program NAME'")
        except ValueError as error:
            raise BadJob(f"line {number}: {error}") from None
    if job is None:
        raise BadJob("the text is empty")
    return replace(job, settings=tuple(settings), programs=tuple(Program(n, tuple(s)) for n, s in programs))
