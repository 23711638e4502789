"""What an administrator runs: `summarize`, and `info` with a site file."""

import os
import shutil
import unittest
from pathlib import Path
from typing import Any, Optional
from unittest import mock

from command_case import PROFILE, REPORT, CommandCase, rows_of


def calls(name: str, time: float, saved: Optional[float] = None, uncertainty: float = 0) -> dict[str, Any]:
    estimate = {} if saved is None else {"saved": saved, "uncertainty": uncertainty}
    return {"collective": name.removeprefix("i"), "blocking": not name.startswith("i"), "calls": 10, "planned": 10,
            "time": time, **estimate}


class Summarize(CommandCase):
    def drop(self, program: str, job: int, *collectives: dict[str, Any], learning: float = 0) -> None:
        """A run on 3,600 cores, so that a second is a core-hour."""
        (self.folder / "reports").mkdir(exist_ok=True)
        self.save(f"reports/{len(os.listdir(self.folder / 'reports'))}.json",
                  {**self.load(REPORT), "program": program, "job": str(job), "ranks": 1800, "cores_per_rank": 2,
                   "run_time": 100, "learning": learning, "watching": 0, "collectives": collectives})

    def test_programs_are_summed_with_their_uncertainty(self) -> None:
        self.drop("wins", 1, calls("allreduce", 20, 9, 1), calls("bcast", 5, 2, 2), learning=1)
        self.drop("wins", 1, calls("iallreduce", 10, 6, 4))
        self.drop("wins", 2, calls("allreduce", 15), learning=50)
        self.drop("noisy", 3, calls("reduce", 8, -3, 4))
        self.drop("short", 4, calls("allreduce", 9), calls("reduce", 1, -1, 0.1))
        self.drop("off", 5, {**calls("allreduce", 9), "planned": 0})
        text = self.output_of("summarize reports reports")
        rows = {row["program"]: list(row.values())[1:] for row in rows_of(text, "program")}
        self.assertEqual(rows["wins"], ["2", "300", "45", "15.0%", "70.0%", "+16 ± 5", "gains 5.3%"])
        self.assertEqual(rows["noisy"][-2:], ["-3 ± 4", "too noisy to tell"])
        self.assertEqual(rows["short"][-2:], ["-", "too few estimates"])
        self.assertEqual(rows["off"][-1], "nothing planned")
        self.assertEqual(rows["(all)"][:3], ["5", "600", "72"])

    def test_the_lines_to_paste_switch_off_what_loses(self) -> None:
        self.drop("treefold", 1, calls("allreduce", 20, 9, 1), calls("iallreduce", 9, -2, 1), calls("bcast", 1))
        self.drop("a b]*", 2, calls("allreduce", 20, 1, 1), learning=5)
        self.drop("trifle", 3, calls("allreduce", 20, -0.01, 0.001))
        lines = self.output_of("summarize reports").partition("# What to switch off\n")[2]
        self.assertEqual([line.partition("  #")[0] for line in lines.splitlines()[1:]],
                         ["[program a?b??] TREEFOLD_DISABLE=1",
                          "[program treefold] TREEFOLD_COLLECTIVES=allreduce,bcast"])
        (self.folder / "site.conf").write_text("version=1\n" + lines, encoding="utf-8")
        with mock.patch.dict(os.environ, TREEFOLD_SITE_FILE="site.conf"):
            self.assertIn("is set to allreduce,bcast, by the site file", self.output_of("info"))

    def test_whatever_is_no_report_is_skipped_with_a_note(self) -> None:
        self.drop("<b>", 1, calls("allreduce", 20))
        reports = self.folder / "reports"
        (reports / "old").mkdir()
        shutil.copy(REPORT, reports / "old")
        shutil.copy(PROFILE, reports)
        (reports / "cut.json").write_text(REPORT.read_text()[:200])
        (reports / "huge.json").write_text(" " * 100_000)
        (reports / ".draft.json").write_text("")
        (reports / "link.json").symlink_to(REPORT)
        (reports / "loop").symlink_to(reports)
        os.mkfifo(reports / "pipe.json")
        result = self.start("summarize reports -o page.html", ranks=None)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertRegex(result.stdout, "^2 reports")
        self.assertEqual(sorted(line.split(": ")[1] for line in result.stderr.splitlines()),
                         [f"skipped reports/{name}.json" for name in ("cut", "huge", "link", "pipe", "profile-v1")])
        self.assertNotIn("<b>", (self.folder / "page.html").read_text(encoding="utf-8"))

    def test_bad_arguments_are_named(self) -> None:
        self.assertIn("absent: No such file", self.error_of("summarize absent"))
        self.assertIn("there is no report", self.error_of("summarize ."))
        self.assertIn("end its name in .html", self.error_of("summarize . -o summary.json"))


class Info(CommandCase):
    def test_it_tells_what_each_line_of_the_site_file_does(self) -> None:
        (self.folder / "site.conf").write_text("version=1\nTREEFOLD_DISABLE=1\nTREEFOLD_CHECK=1\n[partition a]\n"
                                               "TREEFOLD_DISABLE=0\n[partition b]\nTREEFOLD_LEARN=0\n")
        with mock.patch.dict(os.environ, TREEFOLD_SITE_FILE="site.conf", SLURM_JOB_PARTITION="a", TREEFOLD_CHECK="0"):
            self.assertEqual([row["effect"] for row in rows_of(self.output_of("info"), "line")],
                             ["line 5 overrides it", "the environment overrides it", "in force", "not selected here"])

    def test_an_installation_finds_its_own_site_file_wherever_it_lies(self) -> None:
        for name in ("bin", "etc"):
            (self.folder / name).mkdir()
        command = Path(shutil.copy(os.environ["COMMAND_UNDER_TEST"], self.folder / "bin"))
        (self.folder / "etc/treefold.conf").write_text("version=1\nTREEFOLD_LEARN=perhaps\n")
        with mock.patch.dict(os.environ, COMMAND_UNDER_TEST=str(command), TREEFOLD_SITE_FILE=""):
            self.assertIn(f"{self.folder.name}/etc/treefold.conf: line 2: TREEFOLD_LEARN", self.error_of("info"))


if __name__ == "__main__":
    unittest.main()
