"""The simulated clusters: the reference ones in bench/clusters, and others drawn at random."""
import itertools
import random
import re
from dataclasses import dataclass
from pathlib import Path

import fabrics
import topologies

FOLDER = Path(__file__).resolve().parents[1] / "clusters"
PRIMES = [23, 29, 37, 43, 53, 61, 71, 83]


@dataclass(frozen=True)
class Cluster:
    name: str
    ranks: int
    platform: Path
    hosts: Path


@dataclass(frozen=True)
class Rack:
    hosts: int
    gflops: float
    port_gbps: int
    port_us: float
    uplink_gbps: int
    uplink_us: float


def reference(name: str) -> Cluster:
    """'racks', 'racks-scattered', 'mixed', or 'flat-N' for the first N hosts of the flat cluster."""
    kind, _, variant = name.partition("-")
    hosts = FOLDER / f"{kind if variant.isdigit() else name}.hosts"
    ranks = int(variant) if variant.isdigit() else len(hosts.read_text().split())
    return Cluster(name, ranks, FOLDER / f"{kind}.xml", hosts)


def draw_racks(dice: random.Random) -> list[Rack]:
    hosts = dice.choice(PRIMES)
    cuts = [0, *sorted(dice.sample(range(3, hosts - 2, 3), dice.randint(1, 4))), hosts]
    port, port_us = dice.choice([10, 25, 100]), dice.choice([1, 2, 4])
    uplink, uplink_us = port * dice.choice([1, 2, 4]), dice.choice([2, 10, 25])
    old = dice.randrange(2 * len(cuts))  # the rack of an older generation, if there is one
    return [Rack(end - begin, 0.25, port * 2 // 5, 2 * port_us, uplink, uplink_us) if index == old
            else Rack(end - begin, 1, port, port_us, uplink, uplink_us)
            for index, (begin, end) in enumerate(itertools.pairwise(cuts))]


def platform_text(racks: list[Rack]) -> str:
    """With the reference clusters' header, and so their cost of a message."""
    header = re.sub(r"<!--.*?-->\n", "", (FOLDER / "racks.xml").read_text()).partition("<zone ")[0]
    lines = [header + '<zone id="site" routing="Full">']
    ends = list(itertools.accumulate(rack.hosts for rack in racks))
    for i, rack in enumerate(racks):
        lines.append(f'<cluster id="rack{i}" prefix="host" suffix="" speed="{rack.gflops}Gf" '
                     f'radical="{ends[i] - rack.hosts}-{ends[i] - 1}" bw="{rack.port_gbps}Gbps" '
                     f'lat="{rack.port_us}us" router_id="switch{i}"/>')
    for i, rack in enumerate(racks):
        lines.append(f'<link id="uplink{i}" bandwidth="{rack.uplink_gbps}Gbps" latency="{rack.uplink_us}us" '
                     'sharing_policy="SPLITDUPLEX"/>')
    for a, b in itertools.permutations(range(len(racks)), 2):
        lines.append(f'<zoneRoute src="rack{a}" dst="rack{b}" gw_src="switch{a}" gw_dst="switch{b}" '
                     f'symmetrical="NO"><link_ctn id="uplink{a}" direction="UP"/>'
                     f'<link_ctn id="uplink{b}" direction="DOWN"/></zoneRoute>')
    return "\n".join([*lines, "</zone>", "</platform>", ""])


def written(name: str, platform: str, hosts: list[str], folder: Path) -> Cluster:
    cluster = Cluster(name, len(hosts), folder / f"{name}.xml", folder / f"{name}.hosts")
    cluster.platform.write_text(platform)
    cluster.hosts.write_text("\n".join(hosts) + "\n")
    return cluster


def drawn(kind: str, seed: int, folder: Path) -> Cluster:
    """Odd seeds scatter the ranks. 'random' is a prime number of hosts in uneven racks."""
    dice = random.Random(seed if kind == "random" else f"{kind}-{seed}")
    if kind == "random":
        racks = draw_racks(dice)
        count, platform = sum(rack.hosts for rack in racks), platform_text(racks)
    else:
        count, platform = topologies.platform(kind, dice)
    hosts = [f"host{i}" for i in range(count)]
    if seed % 2:
        dice.shuffle(hosts)
    return written(f"{kind}-{seed}", platform, hosts, folder)


def many_cores(hosts: int, cores: int, folder: Path) -> Cluster:
    """Hosts with 100 Gb/s ports. Shared memory is a link of 8 GB/s and 0.2 us that no two messages share."""
    settings = {"simulate-computation": "no", "host-speed": "1Gf", "bw-factor": "0:1", "lat-factor": "0:1",
                **dict.fromkeys(["os", "ois", "or"], "0:2e-7:0")}
    platform = topologies.platform_text(
        hosts, settings, f'core="{cores}" bw="100Gbps" lat="1us" loopback_bw="8GBps" loopback_lat="0.2us"')
    return written(f"cores-{hosts}x{cores}", platform, [f"host{i // cores}" for i in range(hosts * cores)], folder)


def fabric(kind: str, hosts: int, cores: int, seed: int, folder: Path) -> Cluster:
    """A seed gives the same links to every shape. Odd ones scatter the hosts over the switches."""
    dice = random.Random(f"{kind}-{seed}")
    platform = fabrics.platform(kind, hosts, cores, dice)
    names = [f"host{i}" for i in range(hosts)]
    if seed % 2:
        dice.shuffle(names)
    return written(f"{kind}-{hosts}x{cores}-{seed}", platform, [name for name in names for _ in range(cores)], folder)


def corrected(cluster: Cluster, folder: Path) -> Cluster:
    """With SimGrid's own factors, by which latency and bandwidth depend on a message's size."""
    platform = re.sub(r'.*"smpi/(bw|lat)-factor".*\n', "", cluster.platform.read_text())
    return written(f"{cluster.name}+", platform, cluster.hosts.read_text().split()[:cluster.ranks], folder)


def dealt_in_turn(cluster: Cluster, folder: Path) -> Cluster:
    """With each rank on the host after that of the rank before, where hosts have equally many."""
    hosts = list(dict.fromkeys(cluster.hosts.read_text().split()[:cluster.ranks]))
    hosts *= cluster.ranks // len(hosts)
    return written(f"{cluster.name}-cyclic", cluster.platform.read_text(), hosts, folder)


def named(name: str, folder: Path) -> Cluster:
    if name.endswith("+"):
        return corrected(named(name[:-1], folder), folder)
    if name.endswith("-cyclic"):
        return dealt_in_turn(named(name.removesuffix("-cyclic"), folder), folder)
    kind, _, seed = name.partition("-")
    if kind in ["random", *topologies.KINDS] and seed.isdigit():
        return drawn(kind, int(seed), folder)
    if shape := re.fullmatch(r"cores-([1-9]\d*)x([1-9]\d*)", name):
        return many_cores(int(shape[1]), int(shape[2]), folder)
    if kind in fabrics.KINDS and (shape := re.fullmatch(r"([1-9]\d*)x([1-9]\d*)-(\d+)", seed)):
        return fabric(kind, int(shape[1]), int(shape[2]), int(shape[3]), folder)
    if re.fullmatch(r"racks|racks-scattered|mixed|flat-\d+", name):
        return reference(name)
    raise SystemExit(f"no cluster is called {name}; scripts/simulate --help lists them")
