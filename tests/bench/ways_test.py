"""Usage: ways_test.py BUILD. Runs scripts/ways for what it covers and checks, and looks at no time."""
import os
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

BUILD = Path(sys.argv.pop(1)).resolve()
SOURCE = Path(__file__).resolve().parents[2]
ONE_ROW = ["--way=repeated", "--collective=allreduce", "--form=blocking", "--sizes=8,4K"]


def run(*command, **settings):
    return subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False,
                          env={**os.environ, **settings})


def ways(*options, **settings):
    return run(SOURCE / "scripts/ways", "--build", BUILD, "--time=0", *options, **settings)


class Ways(unittest.TestCase):
    def first_table(self, *options):
        job = ways(*options)
        self.assertEqual(job.returncode, 0, job.stderr)
        self.assertNotIn("wrong", job.stdout)
        header, _, *lines = ([word.strip(" *") for word in line.split("|")[1:-1]]
                             for line in job.stdout.split("\n\n")[1].splitlines())
        return [dict(zip(header, line)) for line in lines]

    def assert_refused(self, job, cause):
        self.assertNotEqual(job.returncode, 0)
        self.assertIn(cause, job.stderr)

    def test_covers_every_way_and_lists_the_worst_first(self):
        cells = self.first_table("--sizes=8,5000", "--worst=10000")
        for column, count in (("Way", 12), ("Collective", 8), ("Form", 4), ("Language", 4), ("Transport", 2)):
            self.assertEqual(len({cell[column] for cell in cells}), count, column)
        speedups = [float(cell["Speed-up"]) for cell in cells]
        self.assertEqual(speedups, sorted(speedups))
        self.assertEqual({cell["Planned"] for cell in cells if cell["Collective"] == "allreduce"}, {"100%"})

    def test_other_languages_get_every_call_right(self):
        cells = self.first_table("--language=fortran,mpi4py", "--way=in-place,gaps,strided", "--transport=shared",
                                 "--sizes=100", "--worst=10000")
        self.assertEqual(len({(cell["Collective"], cell["Form"]) for cell in cells}), 6 * 4 + 1)

    def test_finds_one_wrong_element(self):
        job = run(BUILD / "tests/launch", 2, f"LD_PRELOAD={BUILD}/lib/libspoiled_sums.so", BUILD / "bin/ways_bench",
                  "--time=0", "--collective=allreduce,scan", "--way=repeated", "--form=blocking", "--sizes=8,5000")
        self.assertEqual([line.split()[-1] for line in job.stdout.splitlines()[1:]], ["peer-wrong"] * 2 + ["right"] * 2)

    def test_notices_that_treefold_ran_nothing(self):
        self.assert_refused(ways(*ONE_ROW, TREEFOLD_DISABLE="1"), "Treefold ran none of the calls")

    def test_replays_what_a_job_recorded(self):
        with tempfile.TemporaryDirectory() as folder:
            first, second = Path(folder, "first.json"), Path(folder, "second.json")
            ways("--language=c", "--transport=shared", "--way=repeated,maxloc", "--collective=scan",
                 "--form=blocking", "--sizes=1200", TREEFOLD_RECORD=str(first))
            self.assertEqual([cell["Planned"] for cell in self.first_table("--replay", first)], ["100%"] * 2)
            ways("--replay", first, TREEFOLD_RECORD=str(second))
            for word in ('"scan"', '"MPI_MAXLOC"', '"MPI_DOUBLE_INT"', '"1200 B"'):
                self.assertIn(word, second.read_text())

    def test_times_the_limit(self):
        cells = self.first_table("--limit", "--sizes=32K")
        self.assertEqual([(cell["Input"], cell["Size"]) for cell in cells],
                         [("fresh", "32 KiB"), ("unchanged", "32 KiB")])

    def test_times_a_pair_among_sleepers(self):
        cells = self.first_table("--pair=4", "--sizes=8,4K")
        self.assertEqual([cell["Size"] for cell in cells if cell["Among 4"]], ["8 B", "4 KiB"])

    def test_names_bad_input(self):
        self.assert_refused(ways("--way=sideways"), "sideways")
        self.assert_refused(ways("--language=cobol"), "'cobol' is none of")
        self.assert_refused(ways("--way=strided", "--collective=scan"), "leave nothing to time")
        self.assert_refused(ways("--limit", "--rows"), "--rows does not go with --limit")
        self.assert_refused(ways("--replay=missing.json"), "missing.json")


if __name__ == "__main__":
    lacking = run("bash", "-c", f'. "{SOURCE}/scripts/lib/packages.sh" && missing_packages build ways mpi4py3').stdout
    isolated = run("bash", "-c", f'. "{SOURCE}/scripts/lib/conda.sh" && on_loopback true').returncode == 0
    if lacking or not isolated or len(os.sched_getaffinity(0)) < 2:
        print("Skipped: it needs two cores, a network namespace, and the packages of scripts/ways.", lacking)
        sys.exit(77)
    unittest.main()
