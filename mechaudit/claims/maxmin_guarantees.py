"""Evidence that a seller's order always sells enough, graph by graph.

Each check takes the seller's `rule`, so that a control can stand in for the paper's.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, permutations, product
from typing import Any, Literal

from mechaudit.claims.record import Finding
from mechaudit.maxmin.adversary import worst_arrivals
from mechaudit.maxmin.families import (
    all_graphs,
    hamiltonian_graphs,
    is_stable,
    matchings,
    named_graph,
    random_graphs,
    regular_graphs,
)
from mechaudit.maxmin.graph import Graph, Order
from mechaudit.maxmin.orders import (
    candidates,
    guaranteed_order,
    hamiltonian_cycle,
    hamiltonian_order,
)

Basis = Literal["exact", "sampled"]
Seller = Callable[[Graph], Sequence[int] | None]
Test = Callable[[Graph, Any], bool]


def worst(graph: Graph, pi: Sequence[int] | None) -> int:
    """The exact worst case. The adversary assumes none of the bounds that it is used to test."""
    return 0 if pi is None else worst_arrivals(graph, pi, "exact").at_least


def for_all(graphs: Iterable[Graph], test: Test, scope: str, basis: Basis, rule: Any) -> Finding:
    count = 0
    for graph in graphs:
        count += 1
        if not test(graph, rule):
            witness = {"wants": [list(row) for row in graph.wants]}
            searched = f"{scope}: graph {count:,} fails, with n={len(graph.items)}"
            return Finding(False, searched, "exact", witness)
    kind = "sampled graphs" if basis == "sampled" else "graphs"
    return Finding(True, f"{count:,} {kind}: {scope}", basis, details={"graphs": count})


def named(family: str, numbers: Iterable[int]) -> Iterator[Graph]:
    return (named_graph(f"{family}:{number}") for number in numbers)


def small(least: int, most: int, keep: Callable[[Graph], bool] = bool) -> Iterator[Graph]:
    """Every graph with a perfect matching, up to renaming."""
    return (graph for n in range(least, most + 1) for graph in all_graphs(n) if keep(graph))


def on_all_small(test: Test, most: int, rule: Any) -> Finding:
    scope = f"all with a perfect matching and n <= {most}, up to renaming"
    return for_all(small(1, most), test, scope, "exact", rule)


def on_random(test: Test, count: int, rule: Any) -> Finding:
    scope = "iterative:1 to 4, and random ones with n from 5 to 12, against the exact adversary"
    graphs = chain(named("iterative", range(1, 5)), random_graphs(count, range(5, 13)))
    return for_all(graphs, test, scope, "sampled", rule)


def theorem_order(graph: Graph) -> Order:
    """The order of Theorem 2.1."""
    return guaranteed_order(graph).pi


def lemma_orders(graph: Graph) -> list[Order]:
    return [each.pi for each in candidates(graph)]


def cycle_order(graph: Graph) -> Order | None:
    """The order of Theorem 6.1."""
    cycle = hamiltonian_cycle(graph)
    return None if cycle is None else hamiltonian_order(cycle)


def meets_theorem(graph: Graph, rule: Seller) -> bool:
    """Both the sales and the bound that the lemmas certify reach 22/43."""
    needed = Fraction(22, 43) * graph.n
    return worst(graph, rule(graph)) >= needed and guaranteed_order(graph).bound >= needed


def meets_lemmas(graph: Graph, rule: Callable[[Graph], Sequence[Order]]) -> bool:
    orders = zip(rule(graph), candidates(graph), strict=True)
    return all(worst(graph, pi) >= each.bound for pi, each in orders)


def perfect_is_decided(graph: Graph, rule: Seller) -> bool:
    pi = rule(graph)
    if pi is not None:
        return worst(graph, pi) == graph.n
    return all(worst(graph, other) < graph.n for other in permutations(range(graph.n)))


def unique_matchings(most: int, rule: Seller) -> Finding:
    def unique(graph: Graph) -> bool:
        return sum(len(set(way)) == graph.n for way in product(*graph.wants)) == 1

    def sells_all(graph: Graph, rule: Seller) -> bool:
        return worst(graph, rule(graph)) == graph.n

    scope = f"all with one perfect matching and n <= {most}, up to renaming"
    return for_all(small(1, most, unique), sells_all, scope, "exact", rule)


def stability(n: int, rule: Callable[[Graph, Sequence[int], Sequence[int]], object]) -> Finding:
    def only_stable(graph: Graph, play: Any) -> bool:
        # Renaming maps every pair of orders to this one, and the graphs are taken under all names.
        order = range(len(graph.items))
        stable = [each for each in matchings(graph) if is_stable(graph, each, order, order)]
        return stable == [play(graph, order, order)]

    scope = f"all with {n} buyers and {n} items, so every pair of orders"
    return for_all(all_graphs(n, matched=False), only_stable, scope, "exact", rule)


def regular(rule: Seller) -> Finding:
    def meets_bound(graph: Graph, rule: Seller) -> bool:
        d = len(graph.wants[0])
        return worst(graph, rule(graph)) >= Fraction(d, 2 * d - 1) * graph.n

    scope = "random and regular, with d from 2 to 5 and n up to 14, each in one order"
    return for_all(regular_graphs(300), meets_bound, scope, "sampled", rule)


def _meets_five_ninths(graph: Graph, rule: Seller) -> bool:
    return 9 * worst(graph, rule(graph)) >= 5 * graph.n


def _tight_ones() -> Iterator[Graph]:
    """They are Hamiltonian, and index order sells d of 2d - 1: less than 5/9 from d=6 on."""
    return named("tight", range(2, 10))


def hamiltonian_small(most: int, rule: Seller) -> Finding:
    def has_the_plain_cycle(graph: Graph) -> bool:
        return all((buyer + 1) % graph.n in row for buyer, row in enumerate(graph.wants))

    graphs = chain(_tight_ones(), small(2, most, has_the_plain_cycle))
    scope = f"tight:2 to 9, and all Hamiltonian ones with n <= {most}, up to renaming"
    return for_all(graphs, _meets_five_ninths, scope, "exact", rule)


def hamiltonian_random(count: int, rule: Seller) -> Finding:
    graphs = chain(_tight_ones(), hamiltonian_graphs(count, range(5, 19)))
    scope = "tight:2 to 9, and cycles with random chords and n from 5 to 18"
    return for_all(graphs, _meets_five_ninths, scope, "sampled", rule)
