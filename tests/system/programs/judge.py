"""The checks that need more than one rank's view: the same bits on all ranks and in all runs, and who ran the calls."""
from __future__ import annotations

from dataclasses import replace

from job import REDUCTIONS, Job, Step
from launch import Fault, Outcome, Rig, launch


def _with_other_ranks_late(job: Job) -> Job:
    def turn(step: Step) -> Step:
        return replace(step, ranks=tuple((rank + 1) % job.ranks for rank in step.ranks))

    return replace(job, programs=tuple(
        replace(program, steps=tuple(turn(step) if step.verb == "pause" else step for step in program.steps))
        for program in job.programs))


def _ranks_differ(job: Job, outcome: Outcome) -> Fault | None:
    lines = list(job.lines())
    allreduces = {(program.name, step.name) for program in job.programs for step in program.steps
                  if step.what == "allreduce"}
    seen: dict[tuple[str, str, int, int], tuple[int, int]] = {}
    for (line, rank), (group, bits) in sorted(outcome.bits.items()):
        _, program, step = lines[line - 1]
        if program and step and (program.name, step.name) in allreduces:
            first, its_bits = seen.setdefault((program.name, step.name, step.round, group), (rank, bits))
            if its_bits != bits:
                return Fault("ranks-differ",
                             f"ranks {first} and {rank} got different bits from {step.name} of program {program.name}")
    return None


def _runs_differ(job: Job, first: Outcome, second: Outcome) -> Fault | None:
    for line, rank in sorted(first.bits):
        if first.bits[line, rank] != second.bits.get((line, rank)):
            text, program, _ = list(job.lines())[line - 1]
            return Fault("runs-differ", f"rank {rank} got other bits in a second run, by '{text.strip()}' of program "
                                        f"{program.name if program else ''}")
    return None


def _must_be_planned(job: Job, library: str) -> bool:
    """Whether the job makes a call that no documented reason leaves to stock MPI."""
    if job.ranks == 1 or "1" in job.values_of("DISABLE") or "offload" in job.values_of("NETWORK") or \
            job.values_of("COLLECTIVES") or job.values_of("PLAN"):
        return False
    session = job.setting("session")
    if session and session.early and library.startswith("MPICH"):  # the launcher then cannot tell
        return False
    tool = job.setting("tool")
    if tool and (tool.name != "ends" or 0 < len(tool.ranks) < job.ranks):
        return False
    return any(step.verb == "call" and step.form == "blocking" and step.comm == "world" and step.count > 1 and
               step.what in REDUCTIONS and step.what != "reduce_scatter" and step.data in ("int_sum", "double_sum")
               for step in job.steps())


def judge(job: Job, rig: Rig, twice: bool) -> Outcome:
    outcome = launch(job, rig)
    outcome.fault = outcome.fault or _ranks_differ(job, outcome)
    if not outcome.fault and rig.preload and outcome.planned == 0 and _must_be_planned(job, outcome.library):
        outcome.fault = Fault("forwarded", f"Treefold ran no reduction, and left {outcome.forwarded} to stock MPI")
    repeatable = "measure" not in job.values_of("PROFILE") and "0" not in job.values_of("REPRODUCIBLE")
    if not outcome.fault and twice and outcome.bits and repeatable:
        second = launch(_with_other_ranks_late(job), rig)
        outcome.fault = second.fault or _runs_differ(job, outcome, second)
    return outcome
