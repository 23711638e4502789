"""Draws the lines that precede a job's programs."""
from __future__ import annotations

from typing import Sequence

from dice import Dice
from job import EXCEPTIONS, PLACES, SAMPLES, SCRATCH, TOOLS, Ranks, Step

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


def _variables(dice: Dice, ranks: int, fakes_hosts: bool) -> list[Step]:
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
    return settings


def _part_of(dice: Dice, ranks: int, probability: float) -> Ranks:
    """Some of the ranks with that probability, and otherwise all."""
    chosen = tuple(dice.some(range(ranks))) if dice.chance(probability) else ()
    return chosen if len(chosen) < ranks else ()


def _neighbours(dice: Dice, ranks: int, avoided: frozenset[str]) -> list[Step]:
    settings = []
    if dice.chance(0.35) and "site" not in avoided:
        settings.append(Step("site"))
    if dice.chance(0.2) and "tools" not in avoided:
        settings.append(Step("tool", dice.choice(TOOLS), place=dice.choice(PLACES), ranks=_part_of(dice, ranks, 0.35)))
    return settings


def _floats(dice: Dice, ranks: int, avoided: frozenset[str]) -> list[Step]:
    exact = dice.chance(0.15)

    def exceptions(hazard: str) -> str:
        return ",".join(name for name in EXCEPTIONS if name != "inexact" or (exact and hazard not in avoided))

    settings = []
    if dice.chance(0.5 if exact else 0.2):
        trapped = exceptions("inexact_trap")
        early = dice.chance(0.5) and not avoided & {"early_traps", "early_inexact_trap" * ("inexact" in trapped)}
        settings.append(Step("trap", value=trapped, early=int(early), ranks=_part_of(dice, ranks, 0.2)))
    if exact or dice.chance(0.3):
        settings.append(Step("flags", value=exceptions("inexact_flag")))
    return settings


def _session(dice: Dice, threads: str, avoided: frozenset[str]) -> list[Step]:
    if not dice.chance(0.15 if threads == "multiple" else 0.4) or "sessions" in avoided:
        return []
    more_threads = threads != "multiple" and dice.chance(0.7) and "session_threads" not in avoided
    early = dice.chance(0.5) and "early_session" not in avoided
    return [Step("session", value="multiple" * more_threads, early=int(early), late=dice.randrange(2))]


def draw_settings(dice: Dice, ranks: int, threads: str, fakes_hosts: bool, avoided: frozenset[str]) -> tuple[Step, ...]:
    return (*_variables(dice, ranks, fakes_hosts), *_neighbours(dice, ranks, avoided), *_floats(dice, ranks, avoided),
            *_session(dice, threads, avoided))
