"""Writes the steps that make and free communicators, and that give them attributes."""
from __future__ import annotations

from dataclasses import replace

from habits import Habits
from job import EVENTS, Job, Step
from schedule import Schedule


class Communicators(Schedule):
    def __init__(self, job: Job, habits: Habits) -> None:
        super().__init__(job, habits)
        self.comms = ["world"]
        self.used = ["world"]  # by the present phase

    def maker(self, verb: str, parent: str) -> Step:
        dice = self.dice
        step = Step(verb, self.new_name("c"), comm=parent)
        chooses = verb in ("split", "create", "create_group", "merge", "from_group")
        if verb == "merge" or (chooses and dice.chance(0.6)):
            step = replace(step, colours=tuple(dice.choice((0, 0, 0, 1, 1, -1)) for _ in self.everyone))
        if (chooses or verb == "split_shared") and dice.chance(0.4):
            step = replace(step, keys=tuple(dice.sample(self.everyone, self.job.ranks)))
        if verb in ("cart", "graph") and dice.chance(0.5):
            step = replace(step, spare=dice.scale(1, max(1, self.job.ranks - 1)))
        if verb in ("cart", "graph", "dist_graph", "dist_graph_adjacent", "merge"):
            step = replace(step, reorder=dice.randrange(2))
        if verb == "cart":
            return replace(step, dims=dice.randint(1, 3))
        if verb == "cart_sub":
            return replace(step, keep=dice.randrange(2 ** self.lineages[parent].dims))
        return replace(step, across=dice.randrange(2)) if verb == "merge" else step

    def make_comm(self) -> None:
        dice = self.dice
        verb = dice.choice(self.habits.makers)
        parent = "world" if dice.chance(0.5) else dice.choice(self.used)
        if parent == "world" and dice.chance(self.habits.from_session):
            verb, parent = "from_group", "session"
        if verb == "cart_sub" and not self.lineages[parent].dims:
            grids = [comm for comm in self.comms if self.lineages[comm].dims]
            parent = dice.choice(grids) if grids else self.make(self.maker("cart", parent))
        if verb in ("create_group", "dist_graph", "dist_graph_adjacent") and "uncopied_attribute" in self.avoided:
            self.detach(parent)
        if verb == "create_group" and "wildcard_by_create_group" in self.avoided:
            self.finish(flight for flight in self.flights if flight.start.comm == parent)
            self.emit_blocking(Step("call", self.new_name("r"), comm=parent, what="barrier"), parent)
        made = self.make(self.maker(verb, parent))
        if dice.chance(self.habits.attributes / 2):
            self.attach(made)

    def make(self, step: Step) -> str:
        if "overlapping_creation" in self.avoided:
            self.finish(flight for flight in self.flights if flight.start.verb == "idup")
        self.lineages[step.name] = self.lineages[step.comm].after(step)
        if step.verb == "idup":
            self.settle(step.comm)
            self.take_off(step)
        elif step.verb == "from_group" and "busy_from_group" in self.avoided:
            self.finish(self.flights)
            self.steps += [Step("join"), step, Step("join")]
        else:
            self.emit_blocking(step, step.comm)
        self.comms.append(step.name)
        if self.thread_of:
            self.thread_of[step.name] = self.dice.choice(list(self.thread_of.values()))
            self.used.append(step.name)
        return step.name

    def callback(self, verb: str, comm: str) -> Step:
        """A step whose operation a callback will run."""
        dice = self.dice
        shape = self.habits.shape()
        return replace(shape, verb=verb, name=self.new_name("a"), comm=comm, fresh=0, wildcard=0,
                       what="allgather" if shape.what == "shift" else shape.what,
                       form=dice.choice(("blocking", dice.choice(self.habits.forms))),
                       times=dice.scale(2, 6) if shape.count <= 600 and dice.chance(0.3) else 1)

    def attach(self, comm: str) -> None:
        if not self.lineages[comm].attribute:
            step = replace(self.callback("attach", comm), on=self.dice.choice(("delete",) + EVENTS))
            self.emit_blocking(step, comm)
            self.lineages[comm] = replace(self.lineages[comm], attribute=step.on)

    def detach(self, comm: str) -> None:
        if self.lineages[comm].attribute:
            self.emit_blocking(Step("detach", self.new_name("d"), comm=comm), comm)
            self.lineages[comm] = replace(self.lineages[comm], attribute="")

    def change_attribute(self) -> None:
        comm = self.dice.choice(self.used)
        if comm != "self" and self.dice.chance(self.habits.attributes):
            (self.detach if self.lineages[comm].attribute else self.attach)(comm)

    def free_one(self) -> None:
        if len(self.comms) > 1:
            self.free(self.dice.choice(self.comms[1:]))

    def free(self, comm: str) -> None:
        if self.dice.chance(self.habits.attributes / 3):
            self.attach(comm)
        if "early_free" in self.avoided or self.lineages[comm].attribute:
            self.finish(flight for flight in self.flights if flight.start.comm == comm)
        elif "early_free_shift" in self.avoided:
            self.finish(f for f in self.flights if f.start.comm == comm and f.start.what == "shift")
        for name in [name for name, restart in self.persistent.items() if restart.comm == comm]:
            self.release(name)
        if "delete_on_free" in self.avoided:
            self.detach(comm)
        self.emit_blocking(Step("free", comm), comm)
        self.forget(comm)

    def forget(self, comm: str) -> None:
        self.comms.remove(comm)
        self.used = [other for other in self.used if other != comm] or ["world"]

    def dispose_of_all(self) -> None:
        """Nothing is in flight any more."""
        dice = self.dice
        self.detach("world")
        if dice.chance(self.habits.finalizing):
            for comm in dice.some(comm for comm in self.comms if not self.lineages[comm].in_session)[:3]:
                if "delete_on_free" in self.avoided:
                    self.detach(comm)
                self.emit(self.callback("at_finalize", comm), comm)
                if comm != "world":
                    self.forget(comm)
        for comm in dice.sample(self.comms[1:], len(self.comms) - 1):
            self.free(comm)
