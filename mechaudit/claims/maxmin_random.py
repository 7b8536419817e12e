"""Evidence about a random order. The `rule` draws the orders, so that a control can stand in."""

import math
import random
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

from mechaudit.claims.maxmin_guarantees import worst
from mechaudit.claims.record import Finding
from mechaudit.maxmin.adversary import lone_decoys, worst_arrivals
from mechaudit.maxmin.families import (
    hamiltonian_graphs,
    named_graph,
    regular_graphs,
)
from mechaudit.maxmin.graph import Graph, Order, greedy_matching, shuffled

Orders = Callable[[Graph, int], Iterable[Order]]

_HAMILTONIAN_SHARE = Fraction("0.5012")
# A Hamiltonian graph sells more than half in any order, which is above 0.5012 up to n=415.
_LEAST_DEGREE = 209
_TRIED_ALONE = 3


def random_orders(graph: Graph, count: int) -> Iterator[Order]:
    rng = random.Random(0)
    return (shuffled(graph.n, rng) for _ in range(count))


def random_trap(rule: Orders) -> Finding:
    """The proof's arrivals: the first half of the buyers, in the order of their own items."""
    means, holds = {}, True
    for n in (40, 160, 640):
        graph = named_graph(f"random-trap:{n}")
        sales = [
            len(greedy_matching(graph, pi, sorted(pi, key=lambda own: 2 * own >= n)))
            for pi in rule(graph, 20)
        ]
        means[str(n)] = Fraction(sum(sales), len(sales) * n)
        holds &= max(sales) <= n / 2 + 2 * math.sqrt(n * math.log(n))
    ratios = list(means.values())
    holds &= ratios == sorted(ratios, reverse=True) and ratios[-1] < Fraction(11, 20)
    searched = "20 sampled orders each on random-trap:40, 160 and 640, against the proof's arrivals"
    details = {"ratio": str(ratios[-1]), "means": {n: str(mean) for n, mean in means.items()}}
    return Finding(holds, searched, "sampled", details=details)


def random_on_tight(rule: Orders) -> Finding:
    """Any arrival order bounds the worst case from above, so the heuristic is enough."""
    graph = named_graph("tight:25")
    sales = [worst_arrivals(graph, pi, "heuristic").matched for pi in rule(graph, 12)]
    mean = Fraction(sum(sales), len(sales) * graph.n)
    searched = "12 sampled orders on tight:25, with epsilon = 1/20"
    details = {"ratio": str(mean), "bound": "4/5"}
    return Finding(mean <= Fraction(4, 5), searched, "sampled", details=details)


def _lowest_mean(graphs: Iterable[Graph], rule: Orders) -> Fraction:
    return min(
        Fraction(sum(worst(graph, pi) for pi in rule(graph, 10)), 10 * graph.n) for graph in graphs
    )


def beats_half_if_regular(rule: Orders) -> Finding:
    lowest = _lowest_mean(regular_graphs(40), rule)
    searched = "10 sampled orders each on 40 random regular graphs, against the exact adversary"
    details = {"ratio": str(lowest), "bound": "1/2"}
    return Finding(lowest > Fraction(1, 2), searched, "sampled", details=details)


def beats_half_if_hamiltonian(rule: Orders) -> Finding:
    """The large graph is past the exact adversary, so its sales are bounded from both sides."""
    graph, name = named_graph(f"tight:{_LEAST_DEGREE}"), f"tight:{_LEAST_DEGREE}"
    orders, needed = list(rule(graph, 10)), _HAMILTONIAN_SHARE * graph.n
    sure = Fraction(sum(_sure_sales(graph, pi) for pi in orders), len(orders))
    if sure <= needed:
        most = max(worst_arrivals(graph, pi, "heuristic").matched for pi in set(orders))
        searched = f"arrivals hold each order on {name} to {most} of {graph.n} items"
        return Finding(False if most <= needed else None, searched, "search")
    lowest = _lowest_mean(hamiltonian_graphs(40, range(5, 17)), rule)
    searched = (
        "10 sampled orders each on 40 random Hamiltonian graphs, against the exact adversary, and "
        f"on {name}, where a mean of {float(sure):g} of {graph.n} items sell whoever arrives"
    )
    details = {"ratio": str(lowest), "bound": str(_HAMILTONIAN_SHARE)}
    return Finding(lowest > _HAMILTONIAN_SHARE, searched, "sampled", details=details)


def _sure_sales(graph: Graph, pi: Order) -> int:
    """How many of the first items sell however the buyers arrive."""
    first = pi[: _LEAST_DEGREE + _TRIED_ALONE]
    return sum(lone_decoys(graph, item, set(pi[:at])) is None for at, item in enumerate(first))
