"""Usage: ways_bench.py LIBRARY [OPTION...]

Makes the benchmark's calls through mpi4py. LIBRARY is libways_foreign.so; see foreign/foreign_caller.cpp.
"""
import ctypes
import importlib
import os
import sys
from ctypes import CFUNCTYPE, POINTER, c_int, c_size_t, c_void_p
from functools import partial
from typing import Any, Callable

# The build's MPI library is loaded first, so that mpi4py takes it in place of any other of that name.
LIBRARY = ctypes.CDLL(sys.argv[1], ctypes.RTLD_GLOBAL)
MPI = importlib.import_module("mpi4py.MPI")

ROUTINES = ["allreduce", "reduce", "reduce_scatter", "reduce_scatter_block", "scan", "exscan", "bcast", "barrier"]
BLOCKING, NON_BLOCKING, IN_FLIGHT, PERSISTENT = range(4)


class Step(ctypes.Structure):
    _fields_ = [("routine", c_int), ("count", c_int), ("root", c_int), ("type", c_int), ("op", c_int), ("comm", c_int),
                ("counts", POINTER(c_int)), ("send", c_void_p), ("receive", c_void_p), ("bytes", c_size_t)]


Prepare = CFUNCTYPE(None, POINTER(Step), c_int, c_int, c_int)
Run = CFUNCTYPE(None, c_int, c_int, c_int)
Forget = CFUNCTYPE(None)


class Functions(ctypes.Structure):
    _fields_ = [("prepare", Prepare), ("run", Run), ("forget", Forget), ("has_persistent_calls", c_int),
                ("is_fortran", c_int)]


def arguments_of(step: Step, comm: Any) -> list[Any]:
    def message(address: int, count: int) -> list[Any]:
        return [(ctypes.c_char * step.bytes).from_address(address), count, MPI.Datatype.f2py(step.type)]

    routine = ROUTINES[step.routine]
    if routine == "barrier":
        return []
    if routine == "bcast":
        return [message(step.receive, step.count), step.root]
    counts = step.counts[:comm.size] if routine == "reduce_scatter" else []
    given, got = (sum(counts), counts[comm.rank]) if counts else (step.count, step.count)
    buffers = ([message(step.send, given), message(step.receive, got)] if step.send
               else [MPI.IN_PLACE, message(step.receive, given)])
    root = [step.root] if routine == "reduce" else []
    return buffers + ([counts] if counts else []) + [MPI.Op.f2py(step.op)] + root


def call_of(step: Step, form: int) -> Callable[[], Any]:
    routine = ROUTINES[step.routine]
    method = {BLOCKING: routine, PERSISTENT: f"{routine}_init"}.get(form, f"i{routine}").capitalize()
    comm = MPI.Intracomm(MPI.Comm.f2py(step.comm))
    return partial(getattr(comm, method), *arguments_of(step, comm))


class Caller:
    def prepare(self, steps: Any, count: int, form: int, at_once: int) -> None:
        self.form = form
        self.at_once = at_once
        self.calls = [call_of(step, form) for step in steps[:count]]
        self.requests = [call() for call in self.calls] if form == PERSISTENT else []

    def run(self, first: int, count: int, laps: int) -> None:
        calls = self.calls[first:first + count] * laps
        if self.form == BLOCKING:
            for call in calls:
                call()
        elif self.form == NON_BLOCKING:
            for call in calls:
                call().Wait()
        elif self.form == IN_FLIGHT:
            for start in range(0, len(calls), self.at_once):
                MPI.Request.Waitall([call() for call in calls[start:start + self.at_once]])
        else:
            for request in self.requests[first:first + count] * laps:
                request.Start()
                request.Wait()

    def forget(self) -> None:
        for request in self.requests:
            request.Free()


def abort(unraisable: Any) -> None:
    """ctypes would print a callback's exception and go on, which leaves the other rank waiting."""
    sys.__unraisablehook__(unraisable)
    MPI.COMM_WORLD.Abort(2)


def main() -> int:
    sys.unraisablehook = abort
    caller = Caller()
    functions = Functions(Prepare(caller.prepare), Run(caller.run), Forget(caller.forget),
                          hasattr(MPI.Comm, "Allreduce_init"), False)
    words = b"".join(os.fsencode(word) + b"\0" for word in sys.argv[1:])
    return int(LIBRARY.ways_sweep(words, len(words), ctypes.byref(functions)))


if __name__ == "__main__":
    sys.exit(main())
