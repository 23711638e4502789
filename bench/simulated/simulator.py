"""Runs the SimGrid build's programs, and keeps their output, since a simulation always gives the same."""
import contextlib
import hashlib
import json
import os
import re
import subprocess
from pathlib import Path

from clusters import Cluster

# Seconds, by collective and size in bytes.
Times = dict[tuple[str, int], float]

UNITS = {"ns": 1e-9, "us": 1e-6, "µs": 1e-6, "ms": 1e-3, "s": 1.0}
SELECTORS = ["ompi", "mpich", "mvapich2", "impi"]
# Starting a request tests its messages once, for which SimGrid would charge 100 us.
CHEAP_TESTS = ["test:1e-7", "iprobe:1e-7"]
FORCED = {
    "allreduce": ["rdb", "rab_rdb", "rab1", "rab2", "lr", "redbcast", "mvapich2_rs"],
    "reduce": ["binomial", "flat_tree", "scatter_gather", "NTSL", "ompi_binary", "ompi_binomial", "ompi_chain",
               "ompi_pipeline", "mvapich2_knomial"],
}


class Failed(Exception):
    pass


def fastest(tables: list[Times]) -> Times:
    return {point: min(table[point] for table in tables if point in table)
            for point in {point: 0 for table in tables for point in table}}


class Simulator:
    def __init__(self, build: Path, cluster: Cluster, folder: Path) -> None:
        self.programs = build.resolve() / "bin"
        self.cluster = cluster
        self.folder = folder.resolve()
        self.profile = self.folder / f"{cluster.name}.json"

    def run(self, words: list[str], ranks: int, config: list[str], profile: str = "", reproducible: str = "1") -> str:
        environment = {key: value for key, value in os.environ.items() if not key.startswith("TREEFOLD_")}
        if profile:
            environment["TREEFOLD_PROFILE"] = profile
        environment["TREEFOLD_REPRODUCIBLE"] = reproducible
        # Each size is timed once, and a review would fall on one of them at random.
        environment["TREEFOLD_LEARN"] = "1" if "--learn" in words or words[0] == "paced_reduces" else "0"
        command = ["smpirun", "-np", str(ranks), "-platform", str(self.cluster.platform.resolve()),
                   "-hostfile", str(self.cluster.hosts.resolve()), "--log=root.thres:error",
                   *(f"--cfg=smpi/{setting}" for setting in config), str(self.programs / words[0]), *words[1:]]
        result = subprocess.run(command, env=environment, cwd=self.folder, capture_output=True, text=True)
        # A deadlocked simulation exits with 0.
        if result.returncode != 0 or not result.stdout:
            raise Failed(f"{' '.join(command)}\n{result.stdout[-1000:]}{result.stderr[-2000:]}")
        return result.stdout

    def bench(self, side: str, options: list[str], config: list[str], profile: str = "",
              reproducible: str = "1") -> Times:
        """Stock times outlive a rebuild; Treefold's are kept until the program changes."""
        key = hashlib.sha256(repr((self.cluster.ranks, side, options, config, profile, reproducible)).encode())
        inputs = [self.cluster.platform, self.cluster.hosts]
        if side == "treefold":
            inputs += [self.programs / "treefold-bench", *([Path(profile)] if profile not in ("", "measure") else [])]
        for path in inputs:
            key.update(path.read_bytes())
        saved = self.folder / f"{self.cluster.name}-{side}-{key.hexdigest()[:12]}.json"
        if not saved.exists():
            words = ["treefold-bench", "--only", side, "--no-warm-up", "--format", "json", *options]
            saved.write_text(self.run(words, self.cluster.ranks, config, profile, reproducible))
        rows = json.loads(saved.read_text())["rows"]
        if side == "treefold" and reproducible != "0" and any(row["forwarded"] for row in rows):
            raise Failed(f"{self.cluster.name}: Treefold forwarded some calls")
        return {(row["collective"], row["bytes"]): row[f"{side}_seconds"] for row in rows}

    def treefold(self, options: list[str], profile: str, reproducible: str = "1") -> Times:
        return self.bench("treefold", options, CHEAP_TESTS, profile, reproducible)

    def paced(self, side: str, config: list[str]) -> float:
        """What each of a run of short reduces adds to a loop, with nothing set."""
        return float(self.run(["paced_reduces", side], self.cluster.ranks, config))

    def stock(self, options: list[str]) -> Times:
        tables: list[Times] = []
        for name in SELECTORS:
            config = [f"coll-selector:{name}"]
            try:
                tables.append(self.bench("stock", options, config))
            except Failed:
                # impi picks algorithms that need a power of two ranks, so it counts at the points that it can do.
                for collective, size in tables[0]:
                    with contextlib.suppress(Failed):
                        tables.append(self.bench("stock", ["--collective", collective, "--sizes", str(size)], config))
        return fastest(tables)

    def forced(self, options: list[str]) -> Times:
        tables = []
        for collective, names in FORCED.items():
            for name in names:
                try:
                    only = [*options, "--collective", collective]
                    tables.append(self.bench("stock", only, [f"{collective}:{name}"]))
                except Failed:
                    print(f"({self.cluster.name}: SimGrid's {collective} {name} fails here, and is left out)")
        return fastest(tables)

    def measure(self) -> None:
        self.run(["treefold", "measure", "-o", str(self.profile)], self.cluster.ranks, [])

    def plan(self, collective: str, size: int, options: list[str]) -> tuple[float, float]:
        """The predicted time and the lower bound, from the profile that measure() saved."""
        words = ["treefold", "plan", "--profile", str(self.profile), "--collective", collective]
        row = self.run([*words, "--size", str(size), *options], 1, []).strip().splitlines()[-1]
        times = [float(number) * UNITS[unit] for number, unit in re.findall(r"([\d.]+) ?([nuµm]?s)\b", row)]
        return times[0], times[-1]
