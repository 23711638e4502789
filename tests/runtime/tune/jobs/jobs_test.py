"""Runs treefold-bench, treefold measure and treefold tune as their users do, and on the emulated cluster.

Usage: jobs_test.py BUILD_FOLDER TEST_CLASS
"""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
import unittest
from pathlib import Path
from typing import Any, Union

BUILD = Path(sys.argv.pop(1)).resolve()
SOURCE = Path(__file__).resolve().parents[4]
TREEFOLD = BUILD / "bin/treefold"
BENCH = BUILD / "bin/treefold-bench"
PROGRAM = BUILD / "bin/recorded_program"
EMULATE = SOURCE / "scripts/emulate"
PRELOAD = f"LD_PRELOAD={BUILD}/lib/libtreefold_pmpi.so"
EVERY_COLLECTIVE = ("--collective", "allreduce,reduce,reduce_scatter")
UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "kB/s": 1e3, "MB/s": 1e6, "GB/s": 1e9, "B/s": 1}

Word = Union[str, int, Path]


def quantity(text: str) -> float:
    number, unit = text.split()
    return float(number) * UNITS[unit]


def load(path: str) -> Any:
    return json.loads(Path(path).read_text())


class Job(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(scratch.name)

    def command(self, *words: Word, status: int = 0) -> "subprocess.CompletedProcess[str]":
        done = subprocess.run([str(word) for word in words], capture_output=True, text=True, timeout=100)
        self.assertEqual(done.returncode, status, done.stdout + done.stderr)
        return done

    def launch(self, *words: Word, status: int = 0) -> "subprocess.CompletedProcess[str]":
        return self.command(BUILD / "tests/launch", *words, status=status)


class Bench(Job):
    def test_every_row_is_planned_and_right(self) -> None:
        output = self.launch(2, BENCH, "--sizes", "8,64K", "--odd", "--buffers", "unchanged,fresh",
                             "--time", "1ms", *EVERY_COLLECTIVE, "--format", "json").stdout
        rows = json.loads(output)["rows"]
        self.assertEqual(len(rows), 2 * 2 * 2 * 3)
        for row in rows:
            self.assertEqual((row["treefold_wrong"], row["stock_wrong"], row["forwarded"]), (0, 0, 0))
            self.assertGreater(row["planned"], 0)
            self.assertAlmostEqual(row["speedup"], row["stock_seconds"] / row["treefold_seconds"])

    def test_the_operator_costs_what_was_asked(self) -> None:
        output = self.launch(2, BENCH, "--sizes", "8", "--op-cost", "2ms", "--time", "1ms",
                             "--format", "csv").stdout
        rows = list(csv.DictReader(output.splitlines()))
        self.assertEqual(len(rows), 4)
        for row in rows:
            self.assertGreaterEqual(float(row["treefold_seconds"]), 0.001)

    def test_a_bad_root_is_named_once(self) -> None:
        self.assertEqual(self.launch(2, BENCH, "--root", "2", status=2).stderr.count("--root 2"), 1)


class Tune(Job):
    def test_a_saved_profile_serves_the_next_run(self) -> None:
        self.assertIn("t_c", self.launch(2, TREEFOLD, "measure", "-o", "profile.json").stdout)
        self.assertEqual(self.launch(2, PRELOAD, "TREEFOLD_PROFILE=profile.json", PROGRAM).stderr, "")

    def test_record_tune_and_rerun(self) -> None:
        self.launch(4, PRELOAD, "TREEFOLD_RECORD=workload.json", PROGRAM)
        calls = {entry["operator"]: entry for entry in load("workload.json")["reductions"]}
        sums, maxima = calls.pop("MPI_SUM"), calls.pop("MPI_MAX")
        ((name, user),) = calls.items()
        self.assertEqual([sums[key] for key in ("ranks", "type", "size", "calls")],
                         [4, "MPI_DOUBLE", "8000 B", 5])
        self.assertGreater(quantity(sums["late"]), 0.1)
        self.assertEqual([maxima[key] for key in ("ranks", "stride", "calls")], [2, 2, 2])
        self.assertRegex(name, r"^recorded_program\+0x")
        self.assertEqual(user["combines"]["calls"], 3)

        self.launch(4, PRELOAD, "TREEFOLD_RECORD=again.json", PROGRAM)
        self.assertIn(name, Path("again.json").read_text())

        tuned = self.launch(4, TREEFOLD, "tune", "--workload", "workload.json", "--time", "0.5s",
                            "-o", "plan.json")
        self.assertIn("speed-up", tuned.stdout)
        plans = load("plan.json")
        self.assertTrue(plans["rules"])
        self.assertEqual(plans["operators"][0]["id"], name)
        self.assertGreaterEqual(quantity(plans["operators"][0]["per_call"]), 0.003)
        report = self.launch(4, PRELOAD, "TREEFOLD_PLAN=plan.json", "TREEFOLD_REPORT=1", PROGRAM).stderr
        self.assertIn("allreduce calls=6", report)
        self.assertIn("saved", report)

    def test_recording_needs_no_reduction_over_the_whole_job(self) -> None:
        self.launch(4, PRELOAD, "TREEFOLD_RECORD=workload.json", PROGRAM, "halves")
        self.assertEqual(sorted(os.listdir()), ["workload.json"])
        self.assertEqual(load("workload.json")["reductions"][0]["calls"], 2)
        self.launch(4, TREEFOLD, "tune", "--workload", "workload.json", "--time", "1ms", "-o", "plan.json")
        self.assertEqual([rule["ranks"] for rule in load("plan.json")["rules"]], [2])

    def test_recording_while_disabled_times_stock_mpi(self) -> None:
        report = self.launch(4, PRELOAD, "TREEFOLD_RECORD=w.json", "TREEFOLD_DISABLE=1", "TREEFOLD_REPORT=1", PROGRAM)
        self.assertRegex(report.stderr, "allreduce calls=6 .*forwarded")
        (sums,) = (entry for entry in load("w.json")["reductions"] if entry["operator"] == "MPI_SUM")
        self.assertEqual(sums["calls"], 5)
        self.assertGreater(quantity(sums["time"]), 0)

    def test_a_record_never_replaces_the_plans(self) -> None:
        self.command(TREEFOLD, "plan", "-n", 2, "-o", "plan.json")
        plans = load("plan.json")
        errors = self.launch(2, PRELOAD, "TREEFOLD_RECORD=./plan.json", "TREEFOLD_PLAN=plan.json", PROGRAM).stderr
        self.assertIn("also the file of TREEFOLD_PLAN", errors)
        self.assertEqual(load("plan.json"), plans)

    def test_an_unwritable_record_does_not_stop_the_program(self) -> None:
        errors = self.launch(2, PRELOAD, "TREEFOLD_RECORD=missing/workload.json", PROGRAM).stderr
        self.assertEqual(errors.count("TREEFOLD_RECORD"), 1)

    def test_a_failed_run_keeps_the_old_plans(self) -> None:
        Path("plan.json").write_text("old")
        Path("empty.json").write_text('{"format": "treefold-workload", "version": 1, "reductions": []}')
        for words, cause in ((["--workload", "none.json"], "none.json"),
                             (["--workload", "empty.json"], "no reduction"),
                             (["--workload", "./plan.json"], "two different files")):
            errors = self.launch(2, TREEFOLD, "tune", "-o", "plan.json", *words, status=1).stderr
            self.assertEqual(errors.count(cause), 1, errors)
            self.assertEqual(Path("plan.json").read_text(), "old")


class OpenMpiRules(Job):
    @staticmethod
    def rows(path: Path, ranks: int) -> list[tuple[str, int, int]]:
        """The collective, first size and algorithm of each row for this many ranks."""
        numbers = map(int, re.sub("#.*", "", path.read_text()).split())
        found = []
        for _ in range(next(numbers)):
            collective = {2: "allreduce", 11: "reduce"}[next(numbers)]
            for _ in range(next(numbers)):
                size = next(numbers)
                for _ in range(next(numbers)):
                    first, algorithm, _, _ = (next(numbers) for _ in range(4))
                    if size == ranks:
                        found.append((collective, max(first, 1), algorithm))
        return found

    def check_followed(self, path: Path, ranks: int) -> list[tuple[str, int, int]]:
        rows = self.rows(path, ranks)
        spy: list[Word] = [BUILD / "bin/algorithm_spy", *(f"{name}:{size}" for name, size, _ in rows)]
        defaults = self.launch(ranks, *spy).stdout.split()
        ran = self.launch(ranks, "OMPI_MCA_coll_tuned_use_dynamic_rules=1",
                          f"OMPI_MCA_coll_tuned_dynamic_rules_filename={path}", *spy).stdout.split()
        self.assertNotIn("0", defaults)
        self.assertEqual(ran, [str(row[2] or default) for row, default in zip(rows, defaults)])
        return rows

    def test_open_mpi_follows_the_sample(self) -> None:
        self.assertEqual(len(self.check_followed(SOURCE / "tests/runtime/tune/samples/open-mpi-rules.txt", 3)), 9)

    def test_open_mpi_follows_what_tune_writes(self) -> None:
        self.launch(2, TREEFOLD, "tune", "--max-size", "64K", "--time", "1s", "--ompi-rules", "rules.txt")
        for collective, _, algorithm in self.check_followed(Path("rules.txt"), 2):
            self.assertIn(algorithm, {"allreduce": (0, 1, 2, 3), "reduce": (0, 1, 6)}[collective])

    def test_the_tuner_really_runs_every_algorithm(self) -> None:
        for collective, algorithms in (("allreduce", 6), ("reduce", 7)):
            call = {"collective": collective, "ranks": 2, "operator": "MPI_SUM", "type": "MPI_INT",
                    "size": 64, "calls": 1, "time": "1 s"}
            Path("w.json").write_text(json.dumps({"format": "treefold-workload", "version": 1,
                                                  "reductions": [call]}))
            errors = self.launch(2, f"LD_PRELOAD={BUILD}/lib/libpreloaded_spy.so", TREEFOLD, "tune",
                                 "--workload", "w.json", "--time", "1ms", "--ompi-rules", "rules.txt",
                                 "--assume-commutative").stderr
            self.assertEqual(len(set(re.findall(rf"entered ({collective}\w+)", errors))), algorithms, errors)


class Emulated(Job):
    @classmethod
    def setUpClass(cls) -> None:
        tried = subprocess.run([EMULATE, "--hosts", "1", "--rate", "1gbit", "true"], capture_output=True,
                               text=True)
        if tried.returncode == 77:
            print("Skipped:", tried.stderr, flush=True)
            os._exit(77)

    def test_scattered_ranks_on_several_hosts_get_right_results(self) -> None:
        output = self.command(EMULATE, "--hosts", 3, "--slots", 2, "--map-by", "node",
                              "-x", "TREEFOLD_PROFILE=measure", BENCH, "--sizes", "8,4K,600K", "--odd",
                              "--timing", "back-to-back", "--time", "1ms", *EVERY_COLLECTIVE,
                              "--format", "json").stdout
        result = json.loads(output)
        self.assertEqual((result["ranks"], len(result["rows"])), (6, 9))
        for row in result["rows"]:
            self.assertEqual((row["treefold_wrong"], row["forwarded"]), (0, 0))

    def test_measuring_finds_the_slow_port(self) -> None:
        self.command(EMULATE, "--hosts", 3, "--rate", "400mbit", "--port", "1=40mbit",
                     TREEFOLD, "measure", "-o", "p.json")
        rates = {host["name"]: quantity(host["bandwidth"]) for host in load("p.json")["hosts"]}
        self.assertEqual(min(rates, key=lambda name: rates[name]), "host1")

    def test_nothing_outlives_a_killed_script(self) -> None:
        # The pipe closes only when every process that holds it has gone.
        os.mkfifo("pipe")
        links = os.listdir("/sys/class/net")
        for kill in (signal.SIGTERM, signal.SIGKILL):
            with subprocess.Popen([EMULATE, "--hosts", "1", "sh", "-c", "exec sleep 50 >pipe"]) as script:
                with open("pipe") as pipe:
                    script.send_signal(kill)
                    start = time.monotonic()
                    pipe.read()
            self.assertLess(time.monotonic() - start, 40)
        self.assertEqual(os.listdir("/sys/class/net"), links)
        self.assertFalse(Path("/run/emulated").exists())

    def test_passes_on_the_status_of_the_job(self) -> None:
        self.command(EMULATE, "--hosts", 1, "sh", "-c", "exit 3", status=3)
        self.assertIn("host 4", self.command(EMULATE, "--port", "4=1mbit", "true", status=2).stderr)


if __name__ == "__main__":
    unittest.main()
