"""Puts a program's steps in order and on threads, and keeps track of the operations in flight."""
from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import Iterable, Sequence

from habits import Habits
from job import MAKERS, TESTS, WAITS, Job, Ranks, Step
from lineage import first_lineages


@dataclass
class _Flight:
    """An operation that some ranks have yet to start or to wait for."""
    start: Step
    unstarted: set[int]
    unwaited: set[int]


class Schedule:
    def __init__(self, job: Job, habits: Habits) -> None:
        self.job = job
        self.habits = habits
        self.dice = habits.dice
        self.avoided = habits.avoided
        self.everyone = range(job.ranks)
        self.steps: list[Step] = []
        self.names = 0
        self.lineages = first_lineages()
        self.flights: list[_Flight] = []
        self.persistent: dict[str, Step] = {}  # the last restart of each
        # The habits of the present phase.
        self.thread_of: dict[str, Ranks] = {}
        self.apart = 0.0
        self.absence = 0.0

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
        free_to_move = self.job.may_use_threads(self.lineages[comm].in_session)
        if self.thread_of and self.dice.chance(0.05):
            comm = self.dice.choice(list(self.thread_of))
        if step.verb in MAKERS or (step.verb == "wait" and step.comm):
            free_to_move &= "overlapping_creation" not in self.avoided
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

    def release(self, name: str) -> None:
        self.finish(flight for flight in self.flights if flight.start.name == name)
        self.emit(Step("release", name), self.persistent.pop(name).comm)
