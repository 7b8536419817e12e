"""The claims of Eden, Feige and Feldman, "Max-Min Greedy Matching"."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import permutations, product
from typing import Any, Literal

from mechaudit.api.maxmin import run_maxmin
from mechaudit.claims.record import Claim, Finding
from mechaudit.maxmin.adversary import worst_arrivals
from mechaudit.maxmin.best import best_order
from mechaudit.maxmin.cover import sinks_first
from mechaudit.maxmin.families import iterative, named_graph
from mechaudit.maxmin.graph import Graph, Order
from mechaudit.maxmin.greedy import greedy_matching
from mechaudit.maxmin.guarantee import candidates, guaranteed_order
from mechaudit.maxmin.hamiltonian import hamiltonian_cycle, hamiltonian_order
from mechaudit.maxmin.naive import random_order, shuffled, upgrading_rounds
from mechaudit.maxmin.perfect import perfect_order
from mechaudit.maxmin.surveys import (
    all_graphs,
    hamiltonian_graphs,
    is_stable,
    matchings,
    random_graphs,
    regular_graphs,
)

Basis = Literal["exact", "sampled"]


def _worst(graph: Graph, pi: Sequence[int]) -> int:
    """The exact worst case. The adversary assumes none of the bounds that it is used to test."""
    return worst_arrivals(graph, pi, "exact").at_least


def _for_all(
    graphs: Iterable[Graph], test: Callable[[Graph], bool], scope: str, basis: Basis = "exact"
) -> Finding:
    count = 0
    for graph in graphs:
        count += 1
        if not test(graph):
            witness = {"wants": [list(row) for row in graph.wants]}
            return Finding(False, f"{scope}: graph {count:,} fails", "exact", witness)
    kind = "sampled graphs" if basis == "sampled" else "graphs"
    return Finding(True, f"{count:,} {kind}: {scope}", basis, details={"graphs": count})


def _on_all_small(test: Callable[[Graph], bool], most: int) -> Finding:
    graphs = (graph for n in range(1, most + 1) for graph in all_graphs(n))
    return _for_all(graphs, test, f"all with a perfect matching and n <= {most}, up to renaming")


def _on_random(test: Callable[[Graph], bool], count: int) -> Finding:
    scope = "random, with n from 5 to 12, against the exact adversary"
    return _for_all(random_graphs(count, range(5, 13)), test, scope, "sampled")


def _value(family: str, claimed: Fraction) -> Finding:
    result = run_maxmin(family, "best", adversary="exact")
    holds = result.ratio == claimed if result.complete else None
    searched = f"every order and every arrival order on {family}"
    return Finding(holds, searched, "exact", result.to_json(), {"ratio": str(result.ratio)})


def _blocks(families: Sequence[str]) -> Finding:
    graphs = {family: named_graph(family) for family in families}
    ratios = {name: Fraction(best_order(each).matched, each.n) for name, each in graphs.items()}
    largest = max(ratios.values())
    details: dict[str, Any] = {"ratio": str(largest), "bound": "8/9"}
    details["ratios"] = {name: str(ratio) for name, ratio in ratios.items()}
    searched = f"every order and every arrival order on {', '.join(families)}"
    return Finding(largest <= Fraction(8, 9), searched, details=details)


def _meets_theorem(graph: Graph) -> bool:
    chosen = guaranteed_order(graph)
    return _worst(graph, chosen.pi) >= chosen.bound >= Fraction(22, 43) * graph.n


def _meets_lemmas(graph: Graph) -> bool:
    return all(_worst(graph, each.pi) >= each.bound for each in candidates(graph))


def _perfect_is_decided(graph: Graph) -> bool:
    pi = perfect_order(graph)
    if pi is not None:
        return _worst(graph, pi) == graph.n
    return all(_worst(graph, other) < graph.n for other in permutations(range(graph.n)))


def _unique_matchings(most: int) -> Finding:
    def sells_all(graph: Graph) -> bool:
        pi = sinks_first(graph)
        return pi is not None and _worst(graph, pi) == graph.n

    def unique(graph: Graph) -> bool:
        ways = product(*graph.wants)
        return sum(len(set(way)) == graph.n for way in ways) == 1

    graphs = (graph for n in range(1, most + 1) for graph in all_graphs(n) if unique(graph))
    return _for_all(
        graphs, sells_all, f"all with one perfect matching and n <= {most}, up to renaming"
    )


def _only_greedy_is_stable(graph: Graph) -> bool:
    # Renaming maps every pair of orders to this one, and the graphs are taken under all names.
    order = range(len(graph.items))
    stable = [each for each in matchings(graph) if is_stable(graph, each, order, order)]
    return stable == [greedy_matching(graph, order, order)]


def _stability(n: int) -> Finding:
    scope = f"all with {n} buyers and {n} items, so every pair of orders"
    return _for_all(all_graphs(n, matched=False), _only_greedy_is_stable, scope)


def _regular() -> Finding:
    def meets_bound(graph: Graph) -> bool:
        d = len(graph.wants[0])
        return _worst(graph, random_order(graph, 0)) >= Fraction(d, 2 * d - 1) * graph.n

    scope = "random and regular, with d from 2 to 5 and n up to 14, in a random order"
    return _for_all(regular_graphs(300), meets_bound, scope, "sampled")


def _tight() -> Finding:
    def sells_d(graph: Graph) -> bool:
        return _worst(graph, range(graph.n)) == len(graph.wants[0])

    graphs = (named_graph(f"tight:{d}") for d in range(1, 9))
    return _for_all(graphs, sells_d, "tight:1 to tight:8, with the items in their own order")


def _meets_five_ninths(graph: Graph) -> bool:
    cycle = hamiltonian_cycle(graph)
    return cycle is not None and 9 * _worst(graph, hamiltonian_order(cycle)) >= 5 * graph.n


def _hamiltonian_small(most: int) -> Finding:
    graphs = (g for n in range(2, most + 1) for g in all_graphs(n) if _has_the_plain_cycle(g))
    return _for_all(
        graphs, _meets_five_ninths, f"all Hamiltonian ones with n <= {most}, up to renaming"
    )


def _has_the_plain_cycle(graph: Graph) -> bool:
    return all((buyer + 1) % graph.n in row for buyer, row in enumerate(graph.wants))


def _hamiltonian_random(count: int) -> Finding:
    scope = "cycles with random chords and n from 5 to 18, against the exact adversary"
    return _for_all(hamiltonian_graphs(count, range(5, 19)), _meets_five_ninths, scope, "sampled")


def _upgrading(most: int) -> Finding:
    sales, holds = {}, True
    for level in range(1, most + 1):
        graph = iterative(level)
        rounds = upgrading_rounds(graph, partial(worst_arrivals, graph, effort="exact"))
        sales[f"iterative:{level}"] = found = [attack.matched for attack in rounds.values()]
        holds &= found == [graph.n // 2] * level + [graph.n]
    searched = f"iterative:1 to iterative:{most}, against the exact adversary"
    return Finding(holds, searched, details={"rounds": sales})


def _by_degree() -> Finding:
    results = {k: run_maxmin(f"degree-trap:{k}", "degree", adversary="exact") for k in (2, 10, 50)}
    holds = all(each.matched == each.n // 2 + 1 for each in results.values())
    searched = "degree-trap:2, degree-trap:10 and degree-trap:50, against the exact adversary"
    return Finding(
        holds, searched, "exact", results[2].to_json(), {"ratio": str(results[50].ratio)}
    )


def _random_orders(graph: Graph, count: int) -> Iterator[Order]:
    rng = random.Random(0)
    return (shuffled(graph.n, rng) for _ in range(count))


def _random_trap() -> Finding:
    """The proof's arrivals: the first half of the buyers, in the order of their own items."""
    means, holds = {}, True
    for n in (40, 160, 640):
        graph = named_graph(f"random-trap:{n}")
        sales = [
            len(greedy_matching(graph, pi, sorted(pi, key=lambda own: 2 * own >= n)))
            for pi in _random_orders(graph, 20)
        ]
        means[str(n)] = Fraction(sum(sales), len(sales) * n)
        holds &= max(sales) <= n / 2 + 2 * math.sqrt(n * math.log(n))
    ratios = list(means.values())
    holds &= ratios == sorted(ratios, reverse=True) and ratios[-1] < Fraction(11, 20)
    searched = "20 sampled orders each on random-trap:40, 160 and 640, against the proof's arrivals"
    details = {"ratio": str(ratios[-1]), "means": {n: str(mean) for n, mean in means.items()}}
    return Finding(holds, searched, "sampled", details=details)


def _random_on_tight() -> Finding:
    """Any arrival order bounds the worst case from above, so the heuristic is enough."""
    graph = named_graph("tight:25")
    sales = [worst_arrivals(graph, pi, "heuristic").matched for pi in _random_orders(graph, 12)]
    mean = Fraction(sum(sales), len(sales) * graph.n)
    searched = "12 sampled orders on tight:25, with epsilon = 1/20"
    details = {"ratio": str(mean), "bound": "4/5"}
    return Finding(mean <= Fraction(4, 5), searched, "sampled", details=details)


def _random_beats_half(graphs: Callable[[int], Iterable[Graph]], kind: str) -> Finding:
    lowest = min(
        Fraction(sum(_worst(graph, pi) for pi in _random_orders(graph, 10)), 10 * graph.n)
        for graph in graphs(40)
    )
    searched = f"10 sampled orders each on 40 random {kind} graphs, against the exact adversary"
    bound = Fraction(5012, 10000) if kind == "Hamiltonian" else Fraction(1, 2)
    details = {"ratio": str(lowest), "bound": str(bound)}
    return Finding(lowest > bound, searched, "sampled", details=details)


def _claim(name: str, statement: str, evidence: Callable[..., Finding], *args: Any) -> Claim:
    thorough = name.endswith("/thorough")
    return Claim(f"maxmin/{name}", statement, partial(evidence, *args), thorough=thorough)


_THEOREM = "The guaranteed order matches at least 22/43 of the items"
_LEMMAS = "Each of the four candidate orders meets its bound"
_PERFECT = "The polynomial algorithm finds a perfect order whenever there is one"
_HAMILTONIAN = "On a Hamiltonian graph, the theorem's order matches at least 5/9"
_STABLE = "The greedy matching is the only stable matching"
_BLOCKS = "No order matches more than 8/9 on the regular graphs of three blocks"

CLAIMS = (
    _claim("fig-1", "The best order matches 2/3 of the 6-cycle", _value, "cycle:3", Fraction(2, 3)),
    _claim("sec-1.1/degree", "Ordering by degree can match only n/2 + 1", _by_degree),
    _claim("thm-1.1", _PERFECT, _on_all_small, _perfect_is_decided, 3),
    _claim("thm-1.1/thorough", _PERFECT, _on_all_small, _perfect_is_decided, 4),
    _claim("thm-2.1", _THEOREM, _on_all_small, _meets_theorem, 4),
    _claim("thm-2.1/sampled", _THEOREM, _on_random, _meets_theorem, 400),
    _claim(
        "prop-2.2", "With a unique perfect matching, one order matches all", _unique_matchings, 4
    ),
    _claim("lemmas-2.5-2.8", _LEMMAS, _on_random, _meets_lemmas, 400),
    _claim("lemmas-2.5-2.8/thorough", _LEMMAS, _on_random, _meets_lemmas, 10_000),
    _claim("prop-3.1", "On a d-regular graph, any order matches at least d/(2d-1)", _regular),
    _claim("remark-3.2", "Some d-regular graph and order match only d/(2d-1)", _tight),
    _claim("thm-3.5", _BLOCKS, _blocks, [*(f"blocks:{d}" for d in range(1, 7)), "blocks:3,2"]),
    _claim("prop-4.1", "A random order can match only 1/2 + o(1)", _random_trap),
    _claim("thm-6.1", _HAMILTONIAN, _hamiltonian_small, 4),
    _claim("thm-6.1/sampled", _HAMILTONIAN, _hamiltonian_random, 200),
    _claim(
        "thm-6.2",
        "On a Hamiltonian graph, a random order matches more than 0.5012 on average",
        _random_beats_half,
        partial(hamiltonian_graphs, sizes=range(5, 17)),
        "Hamiltonian",
    ),
    _claim(
        "thm-6.2/regular",
        "On a regular graph, a random order matches more than 1/2 on average",
        _random_beats_half,
        regular_graphs,
        "regular",
    ),
    _claim("sec-7", "Upgrading the unmatched items stays at n/2 for log n rounds", _upgrading, 6),
    _claim("prop-8.1", _STABLE, _stability, 3),
    _claim("prop-8.1/thorough", _STABLE, _stability, 4),
    _claim("thm-9.1", "On a regular graph, a random order can stay near 3/4", _random_on_tight),
    _claim(
        "thm-9.2/fano",
        "The best order matches 5/7 of the Fano plane",
        _value,
        "fano",
        Fraction(5, 7),
    ),
    _claim(
        "thm-9.2/plane-3",
        "The best order matches 10/13 of the plane of order 3",
        _value,
        "plane:3",
        Fraction(10, 13),
    ),
)
