"""Times Treefold against SimGrid's MPI on simulated clusters, and prints Markdown tables."""
import argparse
import math
import statistics
import sys
from pathlib import Path

import clusters
import plot
from simulator import CHEAP_TESTS, SELECTORS, Failed, Simulator, Times, fastest

REFERENCE = ["flat-64", "racks", "racks-scattered", "mixed"]
COLLECTIVES = ["allreduce", "reduce"]
COST_RATIOS = [0.03, 0.1, 0.3, 1, 3, 10]
FLAT_T_M_US = 11
PREDICTION_TOLERANCE = 0.15


def ratios(peer: Times, ours: Times) -> Times:
    return {point: peer[point] / time for point, time in ours.items()}


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: str) -> None:
    print_row(*cells)
    print_row(*["---"] * len(cells))


def summary(speedups: Times, collective: str) -> str:
    values = [value for (kind, _), value in speedups.items() if kind == collective]
    return f"{statistics.geometric_mean(values):.2f}x ({min(values):.2f}x)"


def size_options(arguments: argparse.Namespace) -> list[str]:
    if arguments.sizes:
        return ["--sizes", arguments.sizes]
    return ["--step", str(arguments.step), "--max-size", arguments.max_size]


def compare(simulators: list[Simulator], arguments: argparse.Namespace) -> bool:
    sizes = size_options(arguments)
    print("Speed-up over the best of SimGrid's ompi, mpich, mvapich2 and impi selectors: geometric mean (least).\n")
    print_header("cluster", "ranks", *COLLECTIVES, *(f"{name}, no profile" for name in COLLECTIVES),
                 "predicted within 15%", *(["least over best forced"] if arguments.forced else []))
    speedups = {}
    details = []
    for simulator in simulators:
        name = simulator.cluster.name
        stock = simulator.stock(sizes)
        measured = simulator.treefold(sizes, "measure")
        guessed = simulator.treefold([*sizes, *(["--learn", str(arguments.after)] if arguments.after else [])], "")
        simulator.measure()
        predicted = {point: simulator.plan(*point, [])[0] for point in measured}
        close = sum(abs(ratio - 1) <= PREDICTION_TOLERANCE for ratio in ratios(predicted, measured).values())
        speedups[name] = ratios(stock, measured)
        cells = [summary(ratios(stock, ours), kind) for ours in (measured, guessed) for kind in COLLECTIVES]
        cells.append(f"{close} of {len(measured)}")
        if arguments.forced:
            best = fastest([stock, simulator.forced(sizes)])
            cells.append(f"{min(ratios(best, measured).values()):.2f}x")
        print_row(name, simulator.cluster.ranks, *cells)
        details += [(name, *point, *(f"{1e6 * table[point]:.1f}" for table in (stock, measured, predicted, guessed)))
                    for point in measured]
    if arguments.points:
        print("\nTimes in microseconds.\n")
        print_header("cluster", "collective", "bytes", "stock", "Treefold", "predicted", "no profile")
        for row in details:
            print_row(*row)
    if arguments.plot:
        plot.draw(speedups, arguments.plot)
    return bool(min(min(points.values()) for points in speedups.values()) >= arguments.at_least)


def compare_first_plans(simulators: list[Simulator], arguments: argparse.Namespace) -> None:
    sizes = size_options(arguments)
    print("Speed-up over the best selector, with no profile: geometric mean (least).\n")
    print_header("cluster", "ranks", *COLLECTIVES)
    for simulator in simulators:
        speedups = ratios(simulator.stock(sizes), simulator.treefold(sizes, ""))
        print_row(simulator.cluster.name, simulator.cluster.ranks, *(summary(speedups, kind) for kind in COLLECTIVES))


def compare_collectives(simulators: list[Simulator], arguments: argparse.Namespace) -> None:
    names = arguments.collectives.split(",")
    print("Speed-up over the best selector: geometric mean (least) with a profile, and without.\n")
    print_header("cluster", *names)
    for simulator in simulators:
        simulator.measure()
        cells = []
        for name in names:
            options = [*size_options(arguments), "--collective", name]
            stock = simulator.stock(options)
            cells.append(", ".join(summary(ratios(stock, simulator.treefold(options, profile)), name)
                                   for profile in (str(simulator.profile), "")))
        print_row(simulator.cluster.name, *cells)


def compare_operators(simulators: list[Simulator]) -> None:
    sizes = [8, 4 << 10, 64 << 10]
    print("Reduce of one indivisible token by an operator of declared cost.\n")
    print_header("cluster", "t_c / t_m", "8 B: time over the optimum", *(f"{size} B: speed-up" for size in sizes))
    for simulator in simulators:
        simulator.measure()
        for ratio in COST_RATIOS:
            t_c = f"{ratio * FLAT_T_M_US:g}us"
            options = ["--collective", "reduce", "--sizes", ",".join(map(str, sizes)), "--op-cost", t_c]
            ours = simulator.treefold(options, str(simulator.profile))
            optimum = simulator.plan("reduce", 8, ["--tc", t_c])[1]
            print_row(simulator.cluster.name, ratio, f"{ours['reduce', 8] / optimum:.3f}",
                      *(f"{value:.2f}x" for value in ratios(simulator.stock(options), ours).values()))


def compare_learning(simulators: list[Simulator], calls: int, sizes: str, at_most: float) -> bool:
    options = ["--sizes", sizes]
    learning = [*options, "--learn", str(calls)]
    print(f"Time without a profile over that with one: at the first call, after {calls} of each size, and the same "
          "with TREEFOLD_REPRODUCIBLE=0.\n")
    print_header("cluster", *(f"{name}, {size}" for name in COLLECTIVES for size in sizes.split(",")))
    worst = 0.0
    for simulator in simulators:
        measured = simulator.treefold(options, "measure")
        first = ratios(simulator.treefold(options, ""), measured)
        learned = ratios(simulator.treefold(learning, ""), measured)
        unbound = ratios(simulator.treefold(learning, "", reproducible="0"), measured)
        print_row(simulator.cluster.name,
                  *(", ".join(f"{times[point]:.2f}" for times in (first, learned, unbound)) for point in measured))
        worst = max(worst, *learned.values(), *unbound.values())
    return worst <= at_most


def compare_anywhere(simulators: list[Simulator], arguments: argparse.Namespace) -> None:
    names = [*COLLECTIVES, "scan"]
    options = [*size_options(arguments), "--collective", ",".join(names)]
    print("Speed with TREEFOLD_REPRODUCIBLE=anywhere over that with nothing set: geometric mean (least).\n")
    print_header("cluster", *names)
    for simulator in simulators:
        speeds = ratios(simulator.treefold(options, ""), simulator.treefold(options, "", reproducible="anywhere"))
        print_row(simulator.cluster.name, *(summary(speeds, name) for name in names))


def compare_paced(simulators: list[Simulator]) -> None:
    print("Microseconds that each of 400 reduces of one double adds to a loop, after 200 us of work.\n")
    print_header("cluster", "best selector", "nothing set", "speed-up")
    for simulator in simulators:
        stock = min(simulator.paced("stock", [f"coll-selector:{name}"]) for name in SELECTORS)
        ours = simulator.paced("treefold", CHEAP_TESTS)
        print_row(simulator.cluster.name, f"{1e6 * stock:.2f}", f"{1e6 * ours:.2f}", f"{stock / ours:.2f}x")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clusters", nargs="*", default=REFERENCE,
                        help="as scripts/simulate --help lists them")
    parser.add_argument("--build", type=Path, required=True, help="a build with -DTREEFOLD_SIMGRID=ON")
    parser.add_argument("--step", type=int, default=8, help="the factor between sizes")
    parser.add_argument("--max-size", default="1MiB")
    parser.add_argument("--sizes", metavar="LIST", help="in place of --step and --max-size")
    parser.add_argument("--paced", action="store_true", help="time a run of short reduces with work between them")
    parser.add_argument("--anywhere", action="store_true", help="time what the same bits on any placement cost")
    parser.add_argument("--no-profile", action="store_true", help="measure nothing, which saves time on large clusters")
    parser.add_argument("--forced", action="store_true", help="also time SimGrid's algorithms one by one")
    parser.add_argument("--operators", action="store_true", help="time expensive operators instead of sums")
    parser.add_argument("--collectives", metavar="LIST", help="time these, as treefold-bench names them")
    parser.add_argument("--points", action="store_true", help="also print every time")
    parser.add_argument("--plot", type=Path, help="draw the speed-ups into this SVG or PNG file")
    parser.add_argument("--at-least", type=float, default=0, help="fail if a speed-up is below this")
    parser.add_argument("--learn", type=int, metavar="CALLS", help="time short sums after so many, with nothing set")
    parser.add_argument("--after", type=int, metavar="CALLS", help="with no profile, learn from so many first")
    parser.add_argument("--at-most", type=float, default=math.inf, help="fail if such a ratio is above this")
    arguments = parser.parse_args()

    folder = arguments.build / "simulated"
    folder.mkdir(exist_ok=True)
    simulators = [Simulator(arguments.build, clusters.named(name, folder), folder) for name in arguments.clusters]
    try:
        if arguments.learn:
            sizes = arguments.sizes or "8B,128B,1KiB"
            return 0 if compare_learning(simulators, arguments.learn, sizes, arguments.at_most) else 1
        if arguments.collectives:
            compare_collectives(simulators, arguments)
            return 0
        if arguments.no_profile:
            compare_first_plans(simulators, arguments)
            return 0
        if arguments.anywhere:
            compare_anywhere(simulators, arguments)
            return 0
        if arguments.paced:
            compare_paced(simulators)
            return 0
        if arguments.operators:
            compare_operators(simulators)
            return 0
        return 0 if compare(simulators, arguments) else 1
    except Failed as failure:
        print(f"failed: {failure}", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
