"""What several programs in a row choose from.

A job, and then each phase of its programs, leaves out a random part of the features. Faults often need one thing
many times and another never, which an even mixture hardly ever gives.
"""
from __future__ import annotations

from dataclasses import dataclass

from dice import Dice
from job import DATA, FORMS, MAKERS, OPERATIONS, REDUCTIONS, ROUNDING, Job, Step

# With more ranks than this, programs are short and so are their operations.
_MANY_RANKS = 32
_COMMON_MAKERS = {"dup": 5, "idup": 3, "split": 6, "cart": 3, "from_group": 0}


@dataclass(frozen=True)
class Scope:
    """With the seed, this decides the job."""
    ranks: range
    programs: range
    longest: int  # the most elements in an operation
    fakes_hosts: bool
    avoided: frozenset[str]


class Habits:
    def __init__(self, dice: Dice, job: Job, scope: Scope) -> None:
        self.dice = dice
        self.avoided = scope.avoided
        self.brief = job.ranks > _MANY_RANKS
        self.longest = min(scope.longest, 40) if self.brief else scope.longest
        self.most_times = 6 if self.brief else 300
        self.data = [data for data in DATA if data not in ROUNDING or not job.is_exact()]
        forms = [form for form in FORMS if form not in self.avoided]
        self.forms = dice.some(forms) if dice.chance(0.6) else forms
        # Real programs mostly allreduce.
        self.operations = dice.choices(OPERATIONS, [5 if what == "allreduce" else 1 for what in OPERATIONS],
                                       k=dice.scale(1, 20))
        self.makers = dice.choices(MAKERS, [_COMMON_MAKERS.get(verb, 1) for verb in MAKERS], k=dice.scale(1, 10))
        self.absence = dice.some((0, 0, 0.3, 1))
        self.threading = dice.choice((0.3, 0.6, 1))
        self.most_new_comms = dice.randint(1, 2 if self.brief else 4)
        # The shares of new communicators that get an attribute, and that come from the session.
        self.attributes = dice.choice((0, 0, 0.3, 0.8))
        session = job.setting("session")
        self.from_session = dice.choice((0.3, 0.6, 1)) if session else 0
        # The share of programs that leave work for MPI_Finalize.
        self.finalizing = dice.choice((0, 0, 0, 0.3))
        if session and session.late and "late_session" in self.avoided:
            self.finalizing = 0

    def shape(self) -> Step:
        """An operation, without its name, communicator and form."""
        dice = self.dice
        what = dice.choice(self.operations)
        if what == "barrier":
            return Step("", what=what)
        usual = [data for data in ("int_sum", "double_sum") if data in self.data]
        data = dice.choice(usual if dice.chance(0.4) else self.data)
        if what.startswith("reduce_scatter") and data == "user_ordered_gaps" and "ordered_gaps" in self.avoided:
            data = "user_ordered"
        count = dice.choices((0, 1, dice.scale(2, 600), dice.scale(600, 150_000)), (1, 10, 10, 3))[0]
        if count > self.longest:
            count = dice.scale(1, self.longest)
        root = dice.randrange(8) if what in ("reduce", "reduce_scatter", "bcast", "shift") else 0
        in_place = what in REDUCTIONS and dice.chance(0.3)
        if what == "reduce" and in_place and "in_place_root" in self.avoided:
            root = 0
        return Step("", what=what, data=data, count=count, root=root, in_place=int(in_place),
                    wildcard=int(what == "shift" and dice.chance(0.7)),
                    fresh=dice.choice((0, 0, 1, 1 + ("early_handles" not in self.avoided))) * data.startswith("user"))
