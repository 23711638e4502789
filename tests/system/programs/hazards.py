"""Legal things on which some stock library fails, and which the programs for that library therefore leave out."""
from __future__ import annotations

HAZARDS = {
    "early_free": "free a communicator while a non-blocking call on it is in flight",
    "early_free_shift": "free a communicator while a message on it is in flight",
    "early_handles": "free a user's type and operator while a request needs them",
    "overlapping_creation": "make several communicators at once, on threads or by idup",
    "busy_parent": "use a communicator while an idup copies it",
    "persistent_testall": "call MPI_Testall on a persistent collective",
    "ordered_gaps": "reduce-scatter a type with gaps by an operator that does not commute",
    "persistent": "use persistent requests at all",
    "uncopied_attribute": "make a communicator from a group or a distributed graph while the parent has an attribute",
    "wildcard_by_create_group": "call MPI_Comm_create_group while some rank may have a receive posted for any tag",
    "delete_on_free": "free a communicator that still has an attribute",
    "in_place_root": "reduce in place to another root than rank 0",
    "sessions": "open a session beside MPI_Init",
    "early_session": "open it before MPI_Init",
    "late_session": "keep it open while MPI_Finalize has callbacks to run",
    "session_threads": "give it more threads than the world has",
    "busy_from_group": "call MPI_Comm_create_from_group while a request is in flight or a thread is in MPI",
    "early_traps": "trap floating-point exceptions during MPI_Init",
    "early_inexact_trap": "trap inexact results during MPI_Init",
    "inexact_trap": "trap inexact results in a job whose reductions are all exact",
    "inexact_flag": "require that such a job's operations leave the flag for inexact results clear",
    "site": "run under libtreefold_site.so, which must lie beside the drop-in",
    "tools": "preload a profiling tool",
}
_FAILS_ON = {
    "Open MPI": ("early_free", "early_handles", "overlapping_creation", "busy_parent", "uncopied_attribute",
                 "early_inexact_trap", "wildcard_by_create_group"),
    "Open MPI v4": ("sessions",),
    "Open MPI v5": ("busy_from_group",),
    "MPICH": ("persistent_testall", "ordered_gaps", "late_session", "early_traps", "inexact_trap", "inexact_flag"),
    "MPICH Version:\t4.0": ("persistent", "in_place_root", "session_threads"),
    "Intel": ("persistent", "ordered_gaps", "early_free_shift", "early_session", "late_session",
              "session_threads", "delete_on_free", "early_inexact_trap"),
}


def hazards_of(library: str) -> list[str]:
    return [hazard for name, hazards in _FAILS_ON.items() if library.startswith(name) for hazard in hazards]
