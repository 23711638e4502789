"""Writes a legal job from a seed."""
from __future__ import annotations

from dataclasses import replace
from typing import Callable

from communicators import Communicators
from dice import Dice
from habits import Habits, Scope
from job import MOST_THREADS, Job, Program, Step
from settings import draw_settings


class _Writer(Communicators):
    def __init__(self, job: Job, habits: Habits) -> None:
        super().__init__(job, habits)
        # The habits of the present phase.
        self.forms = habits.forms
        self.shapes: list[Step] = []

    def program(self) -> tuple[Step, ...]:
        for _ in range(2 if self.habits.brief else self.dice.randint(2, 5)):
            self.phase()
        self.finish(self.flights)
        for name in list(self.persistent):
            self.release(name)
        self.dispose_of_all()
        return tuple(self.steps)

    def phase(self) -> None:
        dice = self.dice
        self.forms = [dice.choice(self.habits.forms)] if dice.chance(0.3) else dice.some(self.habits.forms)
        self.shapes = [self.habits.shape() for _ in range(dice.scale(1, 6))]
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
        if self.job.may_use_threads(in_session=True) and dice.chance(self.habits.threading):
            self.deal_threads()
        extras: list[Callable[[], None]] = [self.move_on, self.move_on, self.test, self.pause, self.make_comm,
                                            self.free_one, self.change_attribute]
        actions = [self.operate_on_one, self.operate_on_each] * 2 + dice.some(extras)
        for _ in range(dice.scale(1, 5 if self.habits.brief else 12)):
            dice.choice(actions)()
        if dice.chance(0.6):
            self.finish(self.flights)
        while len(self.comms) > 1 and dice.chance(0.25):
            self.free(dice.choice(self.comms[1:]))

    def deal_threads(self) -> None:
        threads = self.dice.randint(2, MOST_THREADS)
        turned = self.dice.chance(0.2)
        for index, comm in enumerate(self.used):
            self.thread_of[comm] = tuple((index + rank) % threads for rank in (self.everyone if turned else (0,)))
        self.stagger()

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
            step = replace(step, times=dice.scale(2, self.habits.most_times))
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

    def pause(self) -> None:
        self.emit(Step("pause", micros=self.dice.scale(50, 40_000), ranks=self.listed(self.dice.some(self.everyone))),
                  self.dice.choice(self.used))


def generate(seed: int, scope: Scope) -> Job:
    dice = Dice(seed)
    ranks = dice.choices(scope.ranks, [1 / max(count, 2) ** 2 for count in scope.ranks])[0]
    threads = dice.choices(("single", "serialized", "multiple"), (3, 1, 6))[0]
    job = Job(ranks, threads, draw_settings(dice, ranks, threads, scope.fakes_hosts, scope.avoided))
    programs = []
    habits = Habits(dice, job, scope)
    for index in range(dice.scale(scope.programs[0], scope.programs[-1])):
        programs.append(Program(f"{seed}.{index}", _Writer(job, habits).program()))
        if dice.chance(0.15):
            habits = Habits(dice, job, scope)
    return replace(job, programs=tuple(programs))
