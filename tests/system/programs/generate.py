"""Writes a legal job from a seed.

A job, and then each phase of its programs, leaves out a random part of the features. Faults often need one thing
many times and another never, which an even mixture hardly ever gives.
"""
from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from random import Random
from typing import Callable, Iterable, Sequence, TypeVar

from job import DATA, FORMS, MAKERS, MOST_THREADS, OPERATIONS, REDUCTIONS, TESTS, WAITS, Job, Program, Ranks, Step

T = TypeVar("T")

# In a setting, launch.py replaces these by the folder of the first release's files and by the launch's own.
SAMPLES = "@samples"
SCRATCH = "@scratch"
# Legal things on which some stock library fails.
HAZARDS = {
    "early_free": "free a communicator while a non-blocking call on it is in flight",
    "early_free_wildcard": "free a communicator while a receive from any source on it is in flight",
    "early_handles": "free a user's type and operator while a request needs them",
    "overlapping_creation": "make several communicators at once, on threads or by idup",
    "busy_parent": "use a communicator while an idup copies it",
    "persistent_testall": "call MPI_Testall on a persistent collective",
    "ordered_gaps": "reduce-scatter a type with gaps by an operator that does not commute",
    "persistent": "use persistent requests at all",
}
_FAILS_ON = {
    "Open MPI": ("early_free", "early_handles", "overlapping_creation", "busy_parent"),
    "MPICH": ("persistent_testall", "ordered_gaps"),
    "MPICH Version:\t4.0": ("persistent",),
    "Intel": ("persistent", "ordered_gaps", "early_free_wildcard"),
}
_SWITCH = ("0", "1", "1", "1")
_SETTINGS: dict[str, Sequence[str]] = {
    "DISABLE": ("0", "1"),
    "COLLECTIVES": (),  # drawn apart
    "PROFILE": ("measure", f"{SAMPLES}/profile.json"),
    "PLAN": [f"{SAMPLES}/plan-{name}.json" for name in "exchange forest pairwise relay scatter tree tuned".split()],
    "LEARN": ("0", "0", "1"),
    "REPRODUCIBLE": ("0", "0", "1"),
    "NETWORK": ("auto", "ethernet", "cloud", "fabric", "offload"),
    "SITE_FILE": (f"{SCRATCH}/site.conf",),
    "REPORT_DIR": (SCRATCH,),
    "SAVE_PROFILE": (f"{SCRATCH}/profile.json",),
    "REPORT": _SWITCH,
    "RECORD": (f"{SCRATCH}/workload.json",),
    "CHECK": _SWITCH,
    "WATCHDOG": ("1ms", "60"),
    "PROGRESS_THREAD": _SWITCH,
    "HOST_BUFFERS": _SWITCH,
    "TRANSPORT": ("auto", "mpi", "mpi"),
    "ALGORITHM": ("binomial", "exchange", "scatter", "tree", "forest", "ring", "pairwise", "chain"),
    "SEGMENT": ("256", "4K", "64K"),
}


def hazards_of(library: str) -> list[str]:
    return [hazard for name, hazards in _FAILS_ON.items() if library.startswith(name) for hazard in hazards]


@dataclass(frozen=True)
class Scope:
    """With the seed, this decides the job."""
    ranks: range
    most_programs: int
    fakes_hosts: bool
    avoided: frozenset[str]


class _Dice(Random):
    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def some(self, items: Iterable[T]) -> list[T]:
        """At least one of them, in their order."""
        pool = list(items)
        return [pool[i] for i in sorted(self.sample(range(len(pool)), self.randint(1, len(pool))))]

    def scale(self, least: int, most: int) -> int:
        """Each order of magnitude is as likely as the next."""
        return int(least * ((most + 1) / least) ** self.random())


@dataclass
class _Flight:
    """An operation that some ranks have yet to start or to wait for."""
    start: Step
    unstarted: set[int]
    unwaited: set[int]


class _Habits:
    """What the phases of several programs in a row choose from."""

    def __init__(self, dice: _Dice, avoided: frozenset[str]) -> None:
        forms = [form for form in FORMS if form not in avoided]
        self.forms = dice.some(forms) if dice.chance(0.6) else forms
        # Real programs mostly allreduce.
        self.operations = dice.choices(OPERATIONS, [5 if what == "allreduce" else 1 for what in OPERATIONS],
                                       k=dice.scale(1, 20))
        self.makers = dice.choices(MAKERS, (4, 2, 4, 1), k=dice.scale(1, 8))
        self.absence = dice.some((0, 0, 0.3, 1))
        self.threading = dice.choice((0.3, 0.6, 1))
        self.most_new_comms = dice.randint(1, 4)


class _Writer:
    def __init__(self, dice: _Dice, job: Job, habits: _Habits, avoided: frozenset[str]) -> None:
        self.avoided = avoided
        self.dice = dice
        self.job = job
        self.habits = habits
        self.everyone = range(job.ranks)
        self.steps: list[Step] = []
        self.names = 0
        self.comms = ["world"]
        self.flights: list[_Flight] = []
        self.persistent: dict[str, Step] = {}  # the last restart of each
        # The habits of the present phase.
        self.forms = habits.forms
        self.shapes: list[Step] = []
        self.used = ["world"]
        self.thread_of: dict[str, Ranks] = {}
        self.apart = 0.0
        self.absence = 0.0

    def program(self) -> tuple[Step, ...]:
        for _ in range(self.dice.randint(2, 5)):
            self.phase()
        self.finish(self.flights)
        for name in list(self.persistent):
            self.release(name)
        for comm in self.dice.sample(self.comms[1:], len(self.comms) - 1):
            self.free(comm)
        return tuple(self.steps)

    def phase(self) -> None:
        dice = self.dice
        self.forms = [dice.choice(self.habits.forms)] if dice.chance(0.3) else dice.some(self.habits.forms)
        self.shapes = [self.shape() for _ in range(dice.scale(1, 6))]
        self.apart = dice.choice((0, 0.5, 1))
        self.absence = dice.choice(self.habits.absence)
        self.thread_of = {}
        if dice.chance(0.4):
            self.used = dice.some(self.comms)
        known = len(self.comms)
        for _ in range(dice.randint(1, self.habits.most_new_comms) if dice.chance(0.5) else 0):
            self.make_comm()
        if len(self.comms) > known:
            self.used = self.comms[known:] if dice.chance(0.6) else self.used + self.comms[known:]
        if dice.chance(0.05) and "self" not in self.used:
            self.used.append("self")
        if self.job.threads != "single" and dice.chance(self.habits.threading):
            self.deal_threads()
        extras: list[Callable[[], None]] = [self.move_on, self.move_on, self.test, self.pause, self.make_comm,
                                            self.free_one]
        actions = [self.operate_on_one, self.operate_on_each] * 2 + dice.some(extras)
        for _ in range(dice.scale(1, 12)):
            dice.choice(actions)()
        if dice.chance(0.6):
            self.finish(self.flights)
        while len(self.comms) > 1 and dice.chance(0.25):
            self.free(dice.choice(self.comms[1:]))

    def shape(self) -> Step:
        dice = self.dice
        what = dice.choice(self.habits.operations)
        if what == "barrier":
            return Step("", what=what)
        data = dice.choice(("int_sum", "double_sum") if dice.chance(0.4) else DATA)
        if what.startswith("reduce_scatter") and data == "user_ordered_gaps" and "ordered_gaps" in self.avoided:
            data = "user_ordered"
        count = dice.choices((0, 1, dice.scale(2, 600), dice.scale(600, 150_000)), (1, 10, 10, 3))[0]
        return Step("", what=what, data=data, count=count,
                    root=dice.randrange(8) if what in ("reduce", "reduce_scatter", "bcast", "shift") else 0,
                    in_place=int(what in REDUCTIONS and dice.chance(0.3)),
                    wildcard=int(what == "shift" and dice.chance(0.7)),
                    fresh=dice.choice((0, 0, 1, 1 + ("early_handles" not in self.avoided))) * data.startswith("user"))

    def deal_threads(self) -> None:
        threads = self.dice.randint(2, MOST_THREADS)
        turned = self.dice.chance(0.2)
        for index, comm in enumerate(self.used):
            self.thread_of[comm] = tuple((index + rank) % threads for rank in (self.everyone if turned else (0,)))
        self.stagger()

    def stagger(self) -> None:
        """Has each rank's threads set off in an order of its own."""
        self.steps.append(Step("join"))
        busy = 1 + max(max(threads) for threads in self.thread_of.values())
        orders = [self.dice.sample(range(busy), busy) for _ in self.everyone]
        gap = self.dice.scale(500, 5000)
        for thread, place in itertools.product(range(busy), range(1, busy)):
            ranks = [rank for rank in self.everyone if orders[rank][place] == thread]
            if ranks:
                self.steps.append(Step("pause", micros=gap * place, thread=self.thread((thread,)),
                                       ranks=self.listed(ranks)))

    @staticmethod
    def thread(threads: Ranks) -> Ranks:
        return threads if any(threads) else ()

    def listed(self, ranks: Iterable[int]) -> Ranks:
        chosen = tuple(sorted(ranks))
        return () if len(chosen) == self.job.ranks else chosen

    def new_name(self, letter: str) -> str:
        self.names += 1
        return f"{letter}{self.names}"

    def emit(self, step: Step, comm: str) -> None:
        if self.thread_of and self.dice.chance(0.05):
            comm = self.dice.choice(list(self.thread_of))
        creates = step.verb in MAKERS or (step.verb == "wait" and step.comm)
        free_to_move = not creates or "overlapping_creation" not in self.avoided
        self.steps.append(replace(step, thread=self.thread(self.thread_of.get(comm, ())) if free_to_move else ()))

    def emit_local(self, step: Step, comm: str, ranks: set[int]) -> None:
        others = [rank for rank in self.everyone if rank not in ranks]
        away = tuple(self.dice.some(others)) if others and self.dice.chance(self.absence) else ()
        self.emit(replace(step, ranks=self.listed(ranks), away=away), comm)

    def part_of(self, ranks: Iterable[int]) -> set[int]:
        return set(self.dice.some(sorted(ranks)) if self.dice.chance(self.apart) else ranks)

    def start(self, flight: _Flight, ranks: set[int]) -> None:
        """Those ranks first catch up on the communicator. Persistent requests may start in any order."""
        earlier = self.flights[:self.flights.index(flight)] if flight.start.verb != "restart" else []
        for other in [f for f in earlier if f.start.comm == flight.start.comm and f.start.verb != "restart"] + [flight]:
            while other.unstarted & ranks:
                now = self.part_of(other.unstarted & ranks)
                other.unstarted -= now
                self.emit_local(other.start, other.start.comm, now)

    def way(self, start: Step, ways: Sequence[str]) -> str:
        how = self.dice.choice(ways)
        if start.times > 50:  # one at a time would take quadratic time
            return how.replace("any", "all")
        fails = how == "testall" and start.verb == "restart" and "persistent_testall" in self.avoided
        return "test" if fails else how

    def wait(self, flight: _Flight, ranks: set[int]) -> None:
        start = flight.start
        self.start(flight, set(self.everyone))
        how = self.way(start, WAITS + TESTS) if self.dice.chance(0.5) else "wait"
        self.emit(Step("wait", start.name, comm=start.comm if start.verb == "idup" else "", round=start.round,
                       how="" if how == "wait" else how, ranks=self.listed(ranks)), start.comm)
        flight.unwaited -= ranks
        if not flight.unwaited:
            self.flights.remove(flight)

    def finish(self, flights: Iterable[_Flight]) -> None:
        left = list(flights)
        while left:
            flight = self.dice.choice(left)
            self.wait(flight, self.part_of(flight.unwaited))
            left = [other for other in left if other.unwaited]

    def take_off(self, start: Step) -> None:
        self.flights.append(_Flight(start, set(self.everyone), set(self.everyone)))
        self.start(self.flights[-1], self.part_of(self.everyone))

    def settle(self, comm: str) -> None:
        """Completes an idup that makes the communicator, or that copies it."""
        self.finish(f for f in self.flights if f.start.verb == "idup" and
                    (comm == f.start.name or (comm == f.start.comm and "busy_parent" in self.avoided)))

    def emit_blocking(self, step: Step, comm: str) -> None:
        self.settle(comm)
        for flight in self.flights:
            if flight.start.comm == comm and flight.start.verb != "restart":
                self.start(flight, set(self.everyone))
        self.emit(step, comm)

    def operate_on_one(self) -> None:
        self.operate(self.dice.choice(self.used), self.dice.choice(self.shapes), self.dice.choice(self.forms))

    def operate_on_each(self) -> None:
        """Calls that look alike are the ones that can be mistaken for each other."""
        shape, form = self.dice.choice(self.shapes), self.dice.choice(self.forms)
        if self.thread_of and self.steps[-1].verb != "pause" and self.dice.chance(0.5):
            self.stagger()
        for comm in self.used:
            self.operate(comm, shape, form)

    def operate(self, comm: str, shape: Step, form: str) -> None:
        dice = self.dice
        step = replace(shape, name=self.new_name("r"), comm=comm)
        if step.count <= 600 and dice.chance(0.1):
            step = replace(step, times=dice.scale(2, 300))
        if form == "blocking" or dice.chance(0.3) or (form == "persistent" and step.what == "shift"):
            self.emit_blocking(replace(step, verb="call", form=form), comm)
        elif form == "nonblocking":
            self.settle(comm)
            self.take_off(replace(step, verb="start"))
        else:
            if not self.persistent or dice.chance(0.5):
                self.emit_blocking(replace(step, verb="init", times=min(step.times, 20)), comm)
                self.persistent[step.name] = Step("restart", step.name, comm=comm)
            name = dice.choice(list(self.persistent))
            self.finish(flight for flight in self.flights if flight.start.name == name)
            last = self.persistent[name]
            self.persistent[name] = replace(last, round=last.round + 1, all=dice.randrange(2))
            self.take_off(self.persistent[name])

    def move_on(self) -> None:
        if self.flights:
            flight = self.dice.choice(self.flights)
            if flight.unstarted:
                self.start(flight, self.part_of(flight.unstarted))
            else:
                self.wait(flight, self.part_of(flight.unwaited))

    def test(self) -> None:
        active = [f for f in self.flights if f.unwaited - f.unstarted and f.start.verb != "idup"]
        if active:
            flight = self.dice.choice(active)
            step = Step("test", flight.start.name, round=flight.start.round, how=self.way(flight.start, TESTS))
            self.emit_local(step, flight.start.comm, self.part_of(flight.unwaited - flight.unstarted))

    def pause(self) -> None:
        self.emit(Step("pause", micros=self.dice.scale(50, 40_000), ranks=self.listed(self.dice.some(self.everyone))),
                  self.dice.choice(self.used))

    def make_comm(self) -> None:
        dice = self.dice
        verb = dice.choice(self.habits.makers)
        step = Step(verb, self.new_name("c"), comm="world" if dice.chance(0.5) else dice.choice(self.used))
        if verb == "split" and dice.chance(0.6):
            step = replace(step, colours=tuple(dice.choice((0, 0, 0, 1, 1, -1)) for _ in self.everyone))
        if verb.startswith("split") and dice.chance(0.4):
            step = replace(step, keys=tuple(dice.sample(self.everyone, self.job.ranks)))
        if "overlapping_creation" in self.avoided:
            self.finish(flight for flight in self.flights if flight.start.verb == "idup")
        if verb == "idup":
            self.settle(step.comm)
            self.take_off(step)
        else:
            self.emit_blocking(step, step.comm)
        self.comms.append(step.name)
        if self.thread_of:
            self.thread_of[step.name] = dice.choice(list(self.thread_of.values()))
            self.used.append(step.name)

    def release(self, name: str) -> None:
        self.finish(flight for flight in self.flights if flight.start.name == name)
        self.emit(Step("release", name), self.persistent.pop(name).comm)

    def free_one(self) -> None:
        if len(self.comms) > 1:
            self.free(self.dice.choice(self.comms[1:]))

    def free(self, comm: str) -> None:
        if "early_free" in self.avoided:
            self.finish(flight for flight in self.flights if flight.start.comm == comm)
        elif "early_free_wildcard" in self.avoided:
            self.finish(flight for flight in self.flights if flight.start.comm == comm and flight.start.wildcard)
        for name in [name for name, restart in self.persistent.items() if restart.comm == comm]:
            self.release(name)
        self.emit_blocking(Step("free", comm), comm)
        self.comms.remove(comm)
        self.used = [other for other in self.used if other != comm] or ["world"]


def _settings(dice: _Dice, ranks: int, fakes_hosts: bool) -> tuple[Step, ...]:
    settings = []
    names = dice.sample(list(_SETTINGS), dice.choice((0, 0, 1, 1, 2, 3, 5)))
    # These two open whole paths of their own, so they come more often than the rest.
    names += [name for name in ("COLLECTIVES", "PROGRESS_THREAD") if name not in names and dice.chance(0.15)]
    for name in names:
        groups = [tuple(dice.some(range(ranks))) for _ in range(2)] if dice.chance(0.25) else [()]
        for group in groups:
            if name == "COLLECTIVES":
                every = ["allreduce", "reduce", "reduce_scatter", "scan", "exscan"]
                every += [f"i{word}" for word in every] + ["bcast", "barrier"]
                value = dice.choice(("none", "reductions", dice.choice(every), "allreduce", ",".join(dice.some(every))))
            else:
                value = dice.choice(_SETTINGS[name])
            settings.append(Step("set", f"TREEFOLD_{name}", ranks=group, value=value))
    if fakes_hosts and dice.chance(0.4):
        hosts = [dice.randrange(dice.randint(1, ranks)) for _ in range(ranks)]
        settings += [Step("set", "TREEFOLD_HOST", value=f"node{host}",
                          ranks=tuple(rank for rank in range(ranks) if hosts[rank] == host))
                     for host in sorted(set(hosts))]
    return tuple(settings)


def generate(seed: int, scope: Scope) -> Job:
    dice = _Dice(seed)
    ranks = dice.choices(scope.ranks, [1 / max(count, 2) ** 2 for count in scope.ranks])[0]
    threads = dice.choices(("single", "serialized", "multiple"), (3, 1, 6))[0]
    job = Job(ranks, threads, _settings(dice, ranks, scope.fakes_hosts))
    programs = []
    habits = _Habits(dice, scope.avoided)
    for index in range(dice.scale(1, scope.most_programs)):
        programs.append(Program(f"{seed}.{index}", _Writer(dice, job, habits, scope.avoided).program()))
        if dice.chance(0.15):
            habits = _Habits(dice, scope.avoided)
    return replace(job, programs=tuple(programs))
