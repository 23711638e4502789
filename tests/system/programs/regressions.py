"""Runs one fixed program that once showed a fault: a file of regressions/, or a function here."""
from __future__ import annotations

import argparse
import os
import re
import sys
from pathlib import Path
from typing import Callable, NoReturn

from driver import add_rig_options, read_job, rig_from
from job import Job, parse
from judge import judge
from launch import Outcome, Rig, launch


def skip(reason: str) -> NoReturn:
    print(f"Skipped: {reason}")
    sys.exit(77)


def passed(job: Job, rig: Rig) -> Outcome:
    outcome = judge(job, rig, twice=True)
    if outcome.fault:
        sys.exit(f"FAILED ({outcome.fault.kind}): {outcome.fault.text}")
    return outcome


def expect_mostly_planned(outcome: Outcome) -> None:
    if outcome.planned <= outcome.forwarded:
        sys.exit(f"FAILED: Treefold ran {outcome.planned} calls, and left {outcome.forwarded} to stock MPI")


def has_progress_hook(rig: Rig) -> bool:
    return not re.match(r"Intel|MPICH Version:\s*[34]\.|.*standard ABI", passed(Job(1, "single"), rig).library)


def many_requests(rig: Rig) -> None:
    """20,000 requests are in flight at once. Waiting for some at a time shows that the job moves."""
    if not has_progress_hook(rig):
        skip("this library runs the requests itself")
    outcome = passed(parse("""job version=1 ranks=2 threads=single
                              program burst
                                call first comm=world what=allreduce
                                start many comm=world what=allreduce times=20000
                                wait many how=waitsome"""), rig)
    expect_mostly_planned(outcome)


def only_non_blocking_calls(rig: Rig) -> None:
    """Sums of floats get planned, with repeatable bits, though the program never makes a blocking call."""
    job = """job version=1 ranks=3 threads=multiple
             {}
             program sums
               pause micros=50000 ranks=0
               call sums comm=world what=allreduce form=nonblocking data=double_sum count=20 times=100"""
    setting = "" if has_progress_hook(rig) else "set TREEFOLD_PROGRESS_THREAD value=1"
    expect_mostly_planned(passed(parse(job.format(setting)), rig))


def killed_in_the_first_call(rig: Rig) -> None:
    """Nothing stays in /dev/shm. Other processes may use it, so the test needs one of its own."""
    private = ["unshare", *["--map-root-user"] * (os.getuid() != 0), "--mount",
               "sh", "-c", 'mount -t tmpfs private /dev/shm && exec "$@"', "sh"]
    if "IN_PRIVATE_SHM" not in os.environ:
        if os.spawnvp(os.P_WAIT, private[0], private + ["true"]) != 0:
            skip("this user cannot mount a /dev/shm")
        os.execvpe(private[0], private + [sys.executable, *sys.argv], dict(os.environ, IN_PRIVATE_SHM="1"))
    # All ranks are ready before any can die. The timer ends the job in any case.
    for death in ("die ranks=3 micros=2000", "die\n die ranks=3 micros=500000"):
        outcome = launch(parse(f"""job version=1 ranks=4 threads=single
                                   program killed
                                     call ready comm=world what=allgather
                                     {death}
                                     call first comm=world what=allreduce
                                     pause micros=10000000"""), rig)
        if not outcome.library or not outcome.fault or outcome.fault.kind != "crash":
            sys.exit(f"FAILED: no rank was killed in a running job: {outcome.fault}")
        left = [name for name in os.listdir("/dev/shm") if "treefold" in name]
        if left:
            sys.exit(f"FAILED: /dev/shm still holds {', '.join(left)}")


FUNCTIONS: dict[str, Callable[[Rig], None]] = {
    function.__name__: function for function in (many_requests, only_non_blocking_calls, killed_in_the_first_call)}


def main() -> None:
    files = {path.stem: path for path in Path(__file__).with_name("regressions").glob("*.job")}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=sorted([*files, *FUNCTIONS]))
    add_rig_options(parser)
    options = parser.parse_args()
    rig = rig_from(parser, options)
    if options.name in FUNCTIONS:
        FUNCTIONS[options.name](rig)
    elif passed(read_job(files[options.name]), rig).planned == 0:
        sys.exit("FAILED: Treefold left every call to stock MPI")


if __name__ == "__main__":
    main()
