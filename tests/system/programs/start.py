"""Writes the script that each rank starts with. It gives the rank its settings and its preloads."""
from __future__ import annotations

import os
import shlex
from pathlib import Path

from job import SAMPLES, SCRATCH, Job, Step

_DROP_IN = "libtreefold_pmpi.so"
_SITE = "libtreefold_site.so"


def with_site_library(preload: str) -> list[str]:
    """The preload's libraries, with the site's in place of the drop-in."""
    return [str(path.with_name(_SITE) if path.name.startswith(_DROP_IN) else path)
            for path in map(Path, filter(None, preload.split(":")))]


def preload_of(job: Job, preload: str) -> str:
    return ":".join(with_site_library(preload)) if job.setting("site") else preload


def may_hide_calls(job: Job, preload: str) -> bool:
    """Only the drop-in itself may keep calls from a tool, and only from one behind it."""
    tool = job.setting("tool")
    return bool(tool and tool.place == "behind" and _DROP_IN in preload_of(job, preload))


def tool_library(tools: Path, name: str) -> Path:
    return tools / f"libprogram_tool_{name}.so"


def _assign(setting: Step, name: str, value: str) -> str:
    command = f"{name}={shlex.quote(value)}"
    return f"case $rank in {'|'.join(map(str, setting.ranks))}) {command} ;; esac" if setting.ranks else command


def start_script(job: Job, preload: str, tools: Path, interpreter: Path, folder: Path) -> str:
    samples = os.path.relpath(Path(__file__).resolve().parent.parent / "release" / "1.0.0")
    preload = preload_of(job, preload)
    lines = ["rank=${PMIX_RANK:-${PMI_RANK:-$SLURM_PROCID}}", "set -a", f"LD_PRELOAD={shlex.quote(preload)}"]
    for setting in job.settings:
        if setting.verb == "set":
            value = setting.value.replace(SAMPLES, samples).replace(SCRATCH, str(folder))
            lines.append(_assign(setting, setting.name, value))
        elif setting.verb == "tool":
            both = [str(tool_library(tools, setting.name)), preload]
            ordered = both if setting.place == "ahead" else both[::-1]
            lines.append(_assign(setting, "LD_PRELOAD", ":".join(filter(None, ordered))))
    return "\n".join(lines + [shlex.join(["exec", str(interpreter), str(folder)]), ""])
