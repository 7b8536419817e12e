"""CPU time of the max-min game's searches, and how close the heuristic adversary comes."""

import time
from collections.abc import Callable

from mechaudit.api.maxmin import run_maxmin
from mechaudit.maxmin.adversary import worst_arrivals
from mechaudit.maxmin.families import named_graph
from mechaudit.maxmin.graph import Graph
from mechaudit.maxmin.orders import guaranteed_order, random_order
from mechaudit.maxmin.seller import best_order

SEEDS = range(5)
TARGET_SECONDS = 10


def exact_adversary(graph: Graph) -> None:
    for pi in guaranteed_order(graph).pi, random_order(graph, 0):
        if not worst_arrivals(graph, pi, "exact").exact:
            raise RuntimeError("the exact adversary did not finish")


def whole_game(graph: Graph) -> None:
    run_maxmin(dict(enumerate(graph.wants)))


def slowest(task: Callable[[Graph], object], family: str) -> float:
    """The most CPU seconds that the task takes on the family, over the seeds if it is random."""
    names = [f"{family},{seed}" for seed in SEEDS] if family.startswith("random:") else [family]
    times = []
    for graph in map(named_graph, names):
        start = time.process_time()
        task(graph)
        times.append(time.process_time() - start)
    return max(times)


def heuristic_excess(family: str) -> list[int]:
    """How many more items the heuristic sells than the exact adversary, under random orders."""
    excess = []
    for seed in range(20):
        graph = named_graph(f"{family},{seed}")
        pi = random_order(graph, seed)
        rough, exact = (worst_arrivals(graph, pi, effort) for effort in ("heuristic", "exact"))
        excess.append(rough.matched - exact.matched)
    return excess


def main() -> int:
    rows = [
        ("guaranteed order", guaranteed_order, "random:2000,10", TARGET_SECONDS),
        ("guaranteed order and heuristic", whole_game, "random:2000,10", TARGET_SECONDS),
        ("exact adversary, two orders", exact_adversary, "random:30,3", TARGET_SECONDS),
        ("exact adversary, two orders", exact_adversary, "random:100,3", None),
        ("best order", best_order, "plane:3", None),
        ("best order", best_order, "random:18,4", None),
        ("best order", best_order, "plane:4", None),
    ]
    missed = False
    print(f"{'task':32}{'graph':16}{'CPU s':>7}{'target':>8}")
    for name, task, family, target in rows:
        seconds = slowest(task, family)
        missed |= target is not None and seconds > target
        print(f"{name:32}{family:16}{seconds:7.2f}{target or '':>8}", flush=True)
    for family in "random:30,3", "random:100,3":
        excess = heuristic_excess(family)
        print(
            f"heuristic on {family}: worst case found on {excess.count(0)} of {len(excess)} "
            f"graphs, at most {max(excess)} too many"
        )
    return int(missed)


if __name__ == "__main__":
    raise SystemExit(main())
