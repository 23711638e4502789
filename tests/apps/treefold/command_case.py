"""Runs the treefold command as a user would, in a scratch folder."""

import json
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any, Optional

SAMPLES = Path(__file__).resolve().parents[2] / "planner" / "formats" / "samples"
PROFILE = SAMPLES / "profile-v1.json"
PLAN = SAMPLES / "plan-v1.json"
SCHEDULE = SAMPLES / "schedule-v1.json"
REPORT = SAMPLES / "report-v1.json"
BENCHMARK = SAMPLES / "bench-v1.json"
WORKLOAD = SAMPLES.parents[2] / "runtime" / "tune" / "samples" / "workload-1.json"


def rows_of(text: str, first_column: str) -> list[dict[str, str]]:
    """The first printed table whose header starts with this name."""
    lines = iter(re.split(r" {2,}", line.strip()) for line in text.splitlines())
    header = next(cells for cells in lines if cells[0] == first_column)
    rows = []
    for cells in lines:
        if len(cells) != len(header):
            break
        rows.append(dict(zip(header, cells)))
    return rows


class CommandCase(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def start(self, words: str, *paths: Path, ranks: Optional[int]) -> "subprocess.CompletedProcess[str]":
        launch = [os.environ["LAUNCH"], str(ranks)] if ranks else []
        command = [*launch, os.environ["COMMAND_UNDER_TEST"], *words.split(), *map(str, paths)]
        return subprocess.run(command, cwd=self.folder, capture_output=True, encoding="utf-8", timeout=120)

    def output_of(self, words: str, *paths: Path, ranks: Optional[int] = None) -> str:
        result = self.start(words, *paths, ranks=ranks)
        self.assertEqual(result.returncode, 0, result.stderr)
        return result.stdout

    def error_of(self, words: str, *paths: Path, ranks: Optional[int] = None) -> str:
        """The one message of a command that must fail."""
        result = self.start(words, *paths, ranks=ranks)
        self.assertIn(result.returncode, (1, 2), result.stdout + result.stderr)
        messages = [line for line in result.stderr.splitlines() if line.startswith("treefold: ")]
        self.assertEqual(len(messages), 1, result.stderr)
        return messages[0]

    def load(self, path: Any) -> Any:
        return json.loads((self.folder / path).read_text(encoding="utf-8"))

    def save(self, name: str, value: Any) -> None:
        (self.folder / name).write_text(json.dumps(value), encoding="utf-8")
