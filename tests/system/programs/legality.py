"""Checks that a job is legal MPI, and so cannot hang on a correct library.

Every step may wait only for itself and for earlier steps. So the earliest that is unfinished can always finish,
whichever threads the steps are on.
"""
from __future__ import annotations

import re
from dataclasses import replace

from job import EXCEPTIONS, LOCAL_VERBS, MAKERS, MOST_THREADS, ROUNDING, TESTS, TOOLS, BadJob, Job, Step
from lineage import first_lineages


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
        if job.setting("session"):
            self.order["session"] = self.no_operations()
        self.lineages = first_lineages()
        self.exact = job.is_exact()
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
        _require(all(0 <= thread < self.threads_for(step) for thread in step.thread), "the job has no such thread")
        _require(step.data not in ROUNDING or not self.exact, "this sum is inexact, which the settings forbid")
        if step.verb in MAKERS + ("call", "start", "init"):
            self.begin(step, ranks)
        elif step.verb in ("attach", "detach", "at_finalize"):
            self.begin(step, ranks)
            self.change_attribute(step)
        elif step.verb == "free":
            _require(step.name in self.defined and not step.ranks, "all ranks free a communicator that they made")
            self.take_turn(step.name, step, ranks)
            _require(not self.lineages[step.name].attribute or self.is_idle(step.name),
                     "a request still needs the communicator, so MPI may put its delete callback off")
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

    def threads_for(self, step: Step) -> int:
        comm = step.comm or (self.defined[step.name].comm if step.name in self.defined else "")
        in_session = self.lineages[comm].in_session if comm in self.lineages else step.verb != "watch"
        return MOST_THREADS if self.job.may_use_threads(in_session) else 1

    def is_idle(self, comm: str) -> bool:
        active = {name for (name, _), waited in self.waited.items() if waited != self.everyone}
        return all(self.defined[name].comm != comm for name in active | self.persistent)

    def change_attribute(self, step: Step) -> None:
        lineage = self.lineages[step.comm]
        _require(step.what != "shift" and step.comm != "self", "a callback runs a collective, and not on self")
        if step.verb == "at_finalize":
            _require(not lineage.in_session, "the session may be over by then")
            if step.comm != "world":
                del self.order[step.comm]
        else:
            _require(step.verb == "detach" or not lineage.attribute, "ranks may run two callbacks in either order")
            self.lineages[step.comm] = replace(lineage, attribute=step.on * (step.verb == "attach"))

    def derive(self, step: Step) -> None:
        parent = self.lineages[step.comm]
        _require(step.verb != "cart_sub" or parent.dims, "the communicator is no grid")
        _require(step.dims > 0 and step.reorder < 2, "a grid has a dimension, and reorder is 0 or 1")
        _require(step.verb != "merge" or max(step.colours, default=0) < 2, "a merge has the colours 0 and 1")
        self.lineages.setdefault(step.name, parent.after(step))

    def end(self) -> None:
        for (name, _), waited in self.waited.items():
            _require(waited == self.everyone, f"some rank never waits for {name}")
        for comm in self.order.keys() - {"session"}:
            _require(not self.lineages[comm].attribute, f"{comm} keeps its attribute")
            _require(not self.lineages[comm].in_session, f"{comm} outlives its session")

    def begin(self, step: Step, ranks: set[int]) -> None:
        _require(step.name not in ("", "world", "self", "session") and step.times > 0,
                 "it needs a name of its own, and a time")
        _require(step.verb in MAKERS + ("detach",) or step.what, "it must say what the operation is")
        _require((step.verb == "from_group") == (step.comm == "session"), "from_group, and no other, has comm=session")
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
        if step.verb in MAKERS:
            self.derive(step)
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


def _check_setting(job: Job, setting: Step) -> None:
    verb = setting.verb
    _require(all(0 <= rank < job.ranks for rank in setting.ranks), "a rank is unknown")
    _require(verb == "set" or setting is job.setting(verb), "a job has one such line")
    _require(verb != "set" or re.fullmatch(r"[A-Za-z_]\w*", setting.name, re.ASCII), "that is no variable's name")
    _require(verb not in ("site", "session") or not setting.ranks, "it holds for all ranks")
    _require(verb != "tool" or setting.name in TOOLS, f"the tools are {', '.join(TOOLS)}")
    _require(verb != "session" or setting.value in ("", "multiple"), "its value is multiple, or left out")
    _require(verb not in ("trap", "flags") or set(setting.value.split(",")) <= set(EXCEPTIONS),
             f"the exceptions are {', '.join(EXCEPTIONS)}")


def check(job: Job) -> None:
    for setting in job.settings:
        try:
            _check_setting(job, setting)
        except BadJob as error:
            raise BadJob(f"'{setting}': {error}") from None
    for program in job.programs:
        checker = _Checker(job)
        for step in program.steps:
            try:
                checker.step(step)
            except BadJob as error:
                raise BadJob(f"program {program.name}, '{step}': {error}") from None
        try:
            checker.end()
        except BadJob as error:
            raise BadJob(f"program {program.name}: {error}") from None


def is_legal(job: Job) -> bool:
    try:
        check(job)
    except BadJob:
        return False
    return True
