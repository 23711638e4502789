"""Measures simulated clusters, and compares each profile with the platform file that it should recover.

Usage: measure_test.py BUILD_FOLDER CLUSTER...
"""
import itertools
import json
import re
import sys
import tempfile
import xml.etree.ElementTree as ElementTree
from dataclasses import dataclass
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[3] / "bench/simulated"))
from clusters import named  # noqa: E402
from simulator import Simulator  # noqa: E402

UNITS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "Gbps": 125e6, "MB/s": 1e6, "GB/s": 1e9, "TB/s": 1e12,
         "Mf": 1e6, "Gf": 1e9}
TOLERANCE = 0.03


@dataclass(frozen=True)
class Host:
    rack: int
    port_latency: float
    port_rate: float
    uplink_latency: float
    uplink_rate: float
    slowdown: float


def quantity(text: str) -> float:
    number, unit = re.findall(r"([\d.e-]+) ?(.+)", text)[0]
    return float(number) * UNITS[unit]


def true_hosts(platform: Path) -> dict[str, Host]:
    root = ElementTree.parse(platform)
    uplinks = [link.attrib for link in root.iter("link")] or [{"latency": "0s", "bandwidth": "0Gbps"}]
    hosts = {}
    for rack, (element, uplink) in enumerate(zip(root.iter("cluster"), uplinks)):
        own = element.attrib
        first, last = map(int, own["radical"].split("-"))
        host = Host(rack, quantity(own["lat"]), quantity(own["bw"]), quantity(uplink["latency"]),
                    quantity(uplink["bandwidth"]), 1e9 / quantity(own["speed"]))
        hosts.update({f"host{number}": host for number in range(first, last + 1)})
    return hosts


def found_hosts(profile: Any) -> dict[str, Host]:
    def host_of(entry: Any) -> Host:
        group = profile["groups"][entry["group"]]
        links = (quantity(link.get(key, "0 s")) for link in (entry, group)
                 for key in ("latency", "bandwidth"))
        return Host(entry["group"], next(links), next(links), next(links), next(links), entry["slowdown"])
    return {entry["name"]: host_of(entry) for entry in profile["hosts"]}


def observables(hosts: dict[str, Host], names: list[str]) -> list[float]:
    """What timings can show. An uplink counts only as far as the links on its two sides can fill it."""
    values = [value for name in names for value in (hosts[name].port_rate, hosts[name].slowdown)]
    racks = {hosts[name].rack: hosts[name] for name in names}
    outputs = {rack: min(host.uplink_rate, host.port_rate * sum(hosts[name].rack == rack for name in names))
               for rack, host in racks.items()}
    if len(racks) > 1:
        values += [min(output, sum(outputs.values()) - output) for output in outputs.values()]
    for a, b in itertools.combinations([hosts[name] for name in names], 2):
        across = 0 if a.rack == b.rack else a.uplink_latency + b.uplink_latency
        values.append(a.port_latency + across + b.port_latency)
    return values


def grouping(hosts: dict[str, Host], names: list[str]) -> set[frozenset[str]]:
    return {frozenset(name for name in names if hosts[name].rack == rack)
            for rack in {hosts[name].rack for name in names}}


def check(build: Path, name: str, folder: Path) -> bool:
    simulator = Simulator(build, named(name, folder), folder)
    simulator.measure()
    found = found_hosts(json.loads(simulator.profile.read_text()))
    truth, names = true_hosts(simulator.cluster.platform), list(found)
    same_racks = grouping(found, names) == grouping(truth, names)
    pairs = zip(observables(found, names), observables(truth, names))
    error = max(abs(ours / true - 1) for ours, true in pairs)
    print(f"{name}: {len(names)} hosts, racks {'right' if same_racks else 'WRONG'}, worst error {error:.2%}")
    return same_racks and error < TOLERANCE


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not all([check(Path(sys.argv[1]), name, Path(scratch)) for name in sys.argv[2:]]))
