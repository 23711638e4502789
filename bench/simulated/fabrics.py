"""Networks in the class of HDR InfiniBand and Slingshot, drawn from a seed around their round figures."""
import math
import random
from collections.abc import Callable

import topologies


def hdr(hosts: int, dice: random.Random) -> tuple[int, str]:
    """A fat tree of two levels, with full or half bandwidth between its leaves."""
    down = dice.choice([12, 16, 20])
    leaves, spines = max(2, math.ceil(hosts / down)), down // dice.choice([1, 2])
    return down * leaves, f'topology="FAT_TREE" topo_parameters="2;{down},{leaves};1,{spines};1,1"'


def slingshot(hosts: int, dice: random.Random) -> tuple[int, str]:
    """A dragonfly, whose groups can send each other half of what their hosts could."""
    down = dice.choice([4, 8, 16])
    # SimGrid gives each other group a switch of its own, so there are no more groups than switches in one.
    switches = max(2, math.ceil(math.sqrt(hosts / down)))
    groups = max(2, math.ceil(hosts / down / switches))
    between_groups = max(1, down * switches // 2 // (groups - 1))
    shape = f"{groups},{between_groups};1,1;{switches},{down // 2};{down}"
    return groups * switches * down, f'topology="DRAGONFLY" topo_parameters="{shape}"'


KINDS: dict[str, Callable[[int, random.Random], tuple[int, str]]] = {"hdr": hdr, "slingshot": slingshot}


def platform(kind: str, hosts: int, cores: int, dice: random.Random) -> str:
    """At least so many hosts. Their shared memory is a link that no two messages share."""
    port, latency = dice.choice([100, 200, 200, 400]), dice.choice([0.5, 0.55, 0.6])
    cpu = dice.choice([0.1e-6, 0.2e-6, 0.3e-6, 0.4e-6])
    memory, memory_latency = dice.choice([6, 8, 10, 12]), dice.choice([0.1, 0.2, 0.3])
    count, shape = KINDS[kind](hosts, dice)
    # SimGrid's correction factors describe TCP over Ethernet.
    settings = {"simulate-computation": "no", "host-speed": "1Gf", "bw-factor": "0:1", "lat-factor": "0:1",
                **dict.fromkeys(["os", "ois", "or"], f"0:{cpu}:0")}
    return topologies.platform_text(
        count, settings, f'core="{cores}" bw="{port}Gbps" lat="{latency}us" loopback_bw="{memory}GBps" '
                         f'loopback_lat="{memory_latency}us" {shape}')
