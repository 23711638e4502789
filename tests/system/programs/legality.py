"""Checks that a job is legal MPI, and so cannot hang on a correct library.

Every step may wait only for itself and for earlier steps. So the earliest that is unfinished can always finish,
whichever threads the steps are on.
"""
from __future__ import annotations

from dataclasses import replace

from job import LOCAL_VERBS, MAKERS, MOST_THREADS, TESTS, BadJob, Job, Step


def _require(holds: object, rule: str) -> None:
    if not holds:
        raise BadJob(rule)


class _Checker:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.everyone = set(range(job.ranks))
        self.defined: dict[str, Step] = {}
        # For each usable communicator, the operations that each rank has begun on it.
        self.order = {name: self.no_operations() for name in ("world", "self")}
        self.persistent: set[str] = set()
        self.started: dict[tuple[str, int], set[int]] = {}
        self.waited: dict[tuple[str, int], set[int]] = {}

    def no_operations(self) -> list[list[str]]:
        return [[] for _ in self.everyone]

    def step(self, step: Step) -> None:
        ranks = set(step.ranks) or self.everyone
        listed = step.ranks + step.away
        _require(set(listed) <= self.everyone and len(set(listed)) == len(listed), "a rank is unknown or named twice")
        _require(not step.away or (step.ranks and step.verb in LOCAL_VERBS), "only a local step can leave ranks away")
        threads = 1 if self.job.threads == "single" else MOST_THREADS
        _require(all(0 <= thread < threads for thread in step.thread), "the job has no such thread")
        if step.verb in MAKERS + ("call", "start", "init"):
            self.begin(step, ranks)
        elif step.verb == "free":
            _require(step.name in self.defined and not step.ranks, "all ranks free a communicator that they made")
            self.take_turn(step.name, step, ranks)
            del self.order[step.name]
        elif step.verb in ("restart", "release"):
            _require(step.name in self.persistent, "there is no such persistent request")
            _require(step.round > 0 or step.verb == "release", "rounds count from 1")
            _require(all(ranks <= self.waited[key] for key in self.started if key[0] == step.name and
                         (step.verb == "release" or key[1] != step.round)), "the request is still active")
            if step.verb == "restart":
                self.start(step, ranks)
            else:
                _require(not step.ranks, "all ranks release a request in one step")
                self.persistent.remove(step.name)
        elif step.verb in ("test", "wait"):
            self.complete(step, ranks)
        elif step.verb == "join":
            _require(not step.ranks, "all ranks join")

    def begin(self, step: Step, ranks: set[int]) -> None:
        _require(step.name not in ("", "world", "self") and step.times > 0, "it needs a name of its own, and a time")
        _require(step.verb in MAKERS or step.what, "it must say what the operation is")
        _require(step.what != "shift" or step.verb != "init", "persistent shifts could match out of order")
        _require(not step.in_place or step.what not in ("shift", "allgather"), "this has no form in place")
        common = replace(step, thread=(), ranks=(), away=())
        if step.verb in ("start", "idup"):
            _require(self.defined.setdefault(step.name, common) == common, "the ranks disagree on the arguments")
            self.start(step, ranks)
        else:
            _require(step.name not in self.defined and not step.ranks, "all ranks make a blocking call in one step")
            self.defined[step.name] = common
        self.take_turn(step.comm, step, ranks)
        if step.verb == "init":
            self.persistent.add(step.name)
        elif step.verb in MAKERS and step.verb != "idup":
            self.order[step.name] = self.no_operations()

    def take_turn(self, comm: str, step: Step, ranks: set[int]) -> None:
        _require(comm in self.order, "there is no such communicator")
        order = self.order[comm]
        for rank in ranks:
            order[rank].append(step.name)
        longest = max(order, key=len)
        _require(all(own == longest[:len(own)] for own in order), "the ranks differ in their order of operations")

    def start(self, step: Step, ranks: set[int]) -> None:
        started = self.started.setdefault((step.name, step.round), set())
        self.waited.setdefault((step.name, step.round), set())
        _require(not started & ranks, "a rank starts it twice")
        started |= ranks

    def complete(self, step: Step, ranks: set[int]) -> None:
        key = (step.name, step.round)
        _require(ranks <= self.started.get(key, set()) - self.waited.get(key, set()), "the request is not active")
        _require(not step.comm or step.comm == self.defined[step.name].comm, "it began on another communicator")
        is_idup = self.defined[step.name].verb == "idup"
        if step.verb == "test":
            _require(step.how in TESTS + ("",) and not is_idup, "only an operation is tested, and by a test")
            return
        _require(self.started[key] == self.everyone, "some rank has not started it")
        self.waited[key] |= ranks
        if is_idup and self.waited[key] == self.everyone:
            self.order[step.name] = self.no_operations()


def check(job: Job) -> None:
    for program in job.programs:
        checker = _Checker(job)
        for step in program.steps:
            try:
                checker.step(step)
            except BadJob as error:
                raise BadJob(f"program {program.name}, '{step}': {error}") from None
        for (name, _), waited in checker.waited.items():
            _require(waited == checker.everyone, f"program {program.name}: some rank never waits for {name}")


def is_legal(job: Job) -> bool:
    try:
        check(job)
    except BadJob:
        return False
    return True
