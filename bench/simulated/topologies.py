"""Networks that are no tree of full-speed switches, drawn from a seed: their hosts and SimGrid's attributes."""
import math
import random
from collections.abc import Callable

Drawn = tuple[int, str]


def backplane(dice: random.Random, port: int, latency: float) -> Drawn:
    """One switch that carries only a few ports' worth at once."""
    return dice.randint(24, 72), f'bb_bw="{port * dice.choice([2, 3, 4, 8])}Gbps" bb_lat="{latency / 2}us"'


def fat_tree(dice: random.Random, _port: int, _latency: float) -> Drawn:
    down, leaves = dice.choice([4, 6, 8, 12]), dice.randint(4, 6)
    spines = max(1, down // dice.choice([1, 2, 4]))
    return down * leaves, f'topology="FAT_TREE" topo_parameters="2;{down},{leaves};1,{spines};1,1"'


def dragonfly(dice: random.Random, _port: int, _latency: float) -> Drawn:
    routers, chassis, hosts = dice.randint(3, 4), dice.randint(1, 2), dice.randint(2, 3)
    groups = dice.randint(2, routers)  # SimGrid gives each other group a router of the first chassis
    wide = [dice.randint(1, 4) for _ in range(3)]
    shape = f"{groups},{wide[0]};{chassis},{wide[1]};{routers},{wide[2]};{hosts}"
    return groups * chassis * routers * hosts, f'topology="DRAGONFLY" topo_parameters="{shape}"'


def large_dragonfly(_dice: random.Random, _port: int, _latency: float) -> Drawn:
    """Always the same: 3 groups of 20 routers, with Gigabit Ethernet's links."""
    return 120, 'topology="DRAGONFLY" topo_parameters="3,4;4,3;5,1;2"'


def torus(dice: random.Random, _port: int, _latency: float) -> Drawn:
    sides = dice.choice([[4, 4, 2], [3, 3, 3], [4, 4, 3], [6, 6], [8, 5], [4, 4, 4]])
    return math.prod(sides), f'topology="TORUS" topo_parameters="{",".join(map(str, sides))}"'


KINDS: dict[str, Callable[[random.Random, int, float], Drawn]] = {
    "backplane": backplane, "fattree": fat_tree, "dragonfly": dragonfly, "dragonfly120": large_dragonfly,
    "torus": torus}


def platform_text(hosts: int, settings: dict[str, str], attributes: str) -> str:
    return "\n".join([
        '<?xml version="1.0"?>', '<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">',
        '<platform version="4.1">', "<config>",
        *(f'<prop id="smpi/{name}" value="{value}"/>' for name, value in settings.items()), "</config>",
        f'<cluster id="all" prefix="host" suffix="" radical="0-{hosts - 1}" speed="1Gf" {attributes}/>',
        "</platform>", ""])


def platform(kind: str, dice: random.Random) -> tuple[int, str]:
    """The number of hosts and the platform file, which leaves SimGrid's correction factors on."""
    port, latency = dice.choice([10, 25, 100]), dice.choice([0.5, 1, 2, 5])
    if kind == "dragonfly120":
        port, latency = 1, 50
    cpu = dice.choice([0.2e-6, 0.5e-6, 1e-6])
    hosts, shape = KINDS[kind](dice, port, latency)
    settings = {"simulate-computation": "no", "host-speed": "1Gf", **dict.fromkeys(["os", "ois", "or"], f"0:{cpu}:0")}
    return hosts, platform_text(hosts, settings, f'bw="{port}Gbps" lat="{latency}us" {shape}')
