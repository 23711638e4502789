"""Reads ThreadSanitizer's reports.

It cannot see how an uninstrumented MPI library orders its own accesses, so a report is suppressed if such a library
made one of them. The sanitizer's own suppressions cannot say that: they match any frame, and so would also hide all
that Treefold does within MPI's progress.
"""
from __future__ import annotations

import re
from pathlib import Path

_INSTRUMENTED = ("libtreefold", "interpreter", "program_interpreter")
# These act for their callers.
_TRANSPARENT = ("libtsan", "libclang_rt", "libstdc++", "libc.so", "libgcc_s")
_MODULE = re.compile(r"^ +#\d+ .*\(([^ ()]+)\+0x[0-9a-f]+\)", re.MULTILINE)
_ACCESS = re.compile(r"^ +(previous )?(atomic )?(read|write) of size", re.MULTILINE | re.IGNORECASE)


def sanitizer_options(folder: Path) -> str:
    return f"log_path='{folder}/race' exitcode=0 history_size=7"


def _is_by_mpi(stack: str) -> bool:
    actor = next((name for name in _MODULE.findall(stack) if not name.startswith(_TRANSPARENT)), None)
    return actor is not None and not actor.startswith(_INSTRUMENTED)


def _is_suppressed(report: str) -> bool:
    stacks = [part for part in report.split("\n\n") if _MODULE.search(part)]
    return any(map(_is_by_mpi, [stack for stack in stacks if _ACCESS.search(stack)] or stacks[:1]))


def first_report(folder: Path) -> str | None:
    reports = (report.strip() for log in sorted(folder.glob("race.*"))
               for report in log.read_text(errors="replace").split("=" * 18) if _MODULE.search(report))
    return next((report for report in reports if not _is_suppressed(report)), None)
