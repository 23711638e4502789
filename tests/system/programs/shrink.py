"""Makes a failing job smaller and plainer while it still fails."""
from __future__ import annotations

import time
from dataclasses import replace
from functools import partial
from typing import Any, Callable, Hashable, Sequence, TypeVar

from job import MAKERS, Job, Ranks, Step
from legality import is_legal

T = TypeVar("T")
Unit = tuple[str, Hashable]  # a program's name, and what the steps that go together share

# Each is tried on all steps at once, and then on ever fewer.
_PLAINER: tuple[dict[str, Any], ...] = (
    {"thread": ()}, {"away": ()}, {"times": 1}, {"count": 1}, {"data": "int_sum", "fresh": 0}, {"in_place": 0},
    {"how": ""}, {"colours": ()}, {"keys": ()}, {"root": 0}, {"fresh": 0}, {"all": 0}, {"form": "blocking"},
    {"on": "delete"}, {"dims": 1}, {"spare": 0}, {"reorder": 0}, {"across": 0})


def _edit(job: Job, edit: Callable[[str, int, Step], Step | None]) -> Job:
    """Also drops what has lost its communicator or its request."""
    programs = []
    for program in job.programs:
        steps, known = [], {"", "world", "self", "session"}
        for index, old in enumerate(program.steps):
            step = edit(program.name, index, old)
            follows = old.verb in ("free", "restart", "release", "test", "wait")
            if step and step.comm in known and (step.name in known or not follows):
                steps.append(step)
                known.add(step.name)
        programs.append(replace(program, steps=tuple(steps)))
    return replace(job, programs=tuple(program for program in programs if program.steps))


def _unit(program: str, index: int, step: Step) -> Unit:
    return program, (index if step.verb in ("test", "free") or not step.name else (step.name, step.round))


def _without_rank(job: Job, gone: int) -> Job:
    def renumber(ranks: Ranks) -> Ranks:
        return tuple(rank - (rank > gone) for rank in ranks if rank != gone)

    def cut(values: Ranks) -> Ranks:
        return values[:gone] + values[gone + 1:] if len(values) == job.ranks else values

    def edit(step: Step) -> Step | None:
        return None if step.ranks == (gone,) else replace(
            step, ranks=renumber(step.ranks), away=renumber(step.away), colours=cut(step.colours),
            keys=cut(step.keys), thread=cut(step.thread))

    return replace(_edit(job, lambda _, __, step: edit(step)), ranks=job.ranks - 1,
                   settings=tuple(filter(None, map(edit, job.settings))))


class Shrinker:
    def __init__(self, job: Job, fails: Callable[[Job], bool], seconds: float) -> None:
        self.job = job
        self.fails = fails
        self.deadline = time.monotonic() + seconds
        self.tried = {job}

    def attempt(self, job: Job) -> bool:
        if job in self.tried or time.monotonic() > self.deadline or not job.programs or not is_legal(job):
            return False
        self.tried.add(job)
        if not self.fails(job):
            return False
        self.job = job
        return True

    def apply_to_most(self, items: Sequence[T], change: Callable[[Job, set[T]], Job]) -> None:
        """Applies the change to all the items, or else to each half in the same way."""
        base = self.job
        applied: set[T] = set()

        def visit(part: Sequence[T]) -> None:
            changed = change(base, applied | set(part))
            if changed == self.job or self.attempt(changed):
                applied.update(part)
            elif len(part) > 1 and time.monotonic() < self.deadline:
                visit(part[len(part) // 2:])
                visit(part[:len(part) // 2])

        visit(items)

    def units(self, wanted: Callable[[Step], bool]) -> list[Unit]:
        return list(dict.fromkeys(_unit(program.name, index, step) for program in self.job.programs
                                  for index, step in enumerate(program.steps) if wanted(step)))

    def change_steps(self, wanted: Callable[[Step], bool], change: Callable[[Step], Step | None]) -> None:
        self.apply_to_most(self.units(wanted), lambda job, units: _edit(
            job, lambda name, index, step: change(step) if _unit(name, index, step) in units else step))

    def set_fields(self, values: dict[str, Any]) -> None:
        self.change_steps(lambda step: replace(step, **values) != step, lambda step: replace(step, **values))

    def simplify_makers(self) -> None:
        """Makes communicators from the world, and by a dup or a split."""
        def makes(step: Step) -> bool:
            return step.verb in MAKERS and step.verb != "idup"

        def by(verb: str, step: Step) -> Step:
            plain = Step(verb, step.name, "world" if step.comm == "session" else step.comm, thread=step.thread)
            return plain if verb == "dup" else replace(plain, colours=step.colours, keys=step.keys)

        self.change_steps(makes, lambda step: replace(step, comm="world"))
        self.change_steps(makes, partial(by, "dup"))
        self.change_steps(lambda step: makes(step) and step.verb != "dup", partial(by, "split"))

    def merge_ranks(self, verbs: tuple[str, ...]) -> None:
        """Has all ranks take such a step where the last of them did."""
        last = {(_unit(program.name, index, step), step.verb): index for program in self.job.programs
                for index, step in enumerate(program.steps)}

        def merged(units: set[Unit], name: str, index: int, step: Step) -> Step | None:
            unit = _unit(name, index, step)
            if unit not in units or step.verb not in verbs:
                return step
            return replace(step, ranks=(), away=()) if last[unit, step.verb] == index else None

        self.apply_to_most(self.units(lambda step: step.verb in verbs and bool(step.ranks)),
                           lambda job, units: _edit(job, partial(merged, units)))

    def shrink(self) -> Job:
        before = None
        while self.job != before:
            before = self.job
            for program in self.job.programs[:-4:-1]:
                if self.attempt(replace(self.job, programs=(program,))):
                    break
            self.apply_to_most([program.name for program in self.job.programs], lambda job, names: replace(
                job, programs=tuple(program for program in job.programs if program.name not in names)))
            self.apply_to_most(self.job.settings, lambda job, settings: replace(
                job, settings=tuple(setting for setting in job.settings if setting not in settings)))
            self.change_steps(lambda step: bool(step.what), lambda _: None)
            self.change_steps(lambda step: not step.what and step.verb not in ("wait", "release"), lambda _: None)
            for rank in reversed(range(self.job.ranks)):
                if self.job.ranks > 2:
                    self.attempt(_without_rank(self.job, rank))
            self.merge_ranks(("wait",))
            self.merge_ranks(("start", "idup", "restart"))
            self.simplify_makers()
            for values in _PLAINER:
                self.set_fields(values)
            self.change_steps(lambda step: bool(step.what), lambda step: replace(
                step, what="allreduce", wildcard=0) if step.what else step)
            self.change_steps(lambda step: step.times > 1, lambda step: replace(step, times=(step.times + 1) // 2))
            self.attempt(replace(self.job, threads="single"))
        return self.job
