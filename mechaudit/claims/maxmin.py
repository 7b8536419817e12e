"""The claims of Eden, Feige and Feldman, "Max-Min Greedy Matching", and their controls.

A seller orders the items, and then buyers arrive in the worst order for it, each taking the first
unsold item that it wants. Every check here takes the `rule` that plays the seller, or the
adversary, so that a control can stand in for the paper's.
"""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import chain, permutations, product
from typing import Any, Literal

from mechaudit.api.maxmin import run_maxmin
from mechaudit.claims.record import Claim, Control, Finding
from mechaudit.maxmin.adversary import Attack, lone_decoys, worst_arrivals
from mechaudit.maxmin.families import (
    all_graphs,
    hamiltonian_graphs,
    is_stable,
    iterative,
    matchings,
    named_graph,
    random_graphs,
    regular_graphs,
)
from mechaudit.maxmin.graph import Graph, Order, greedy_matching, shuffled
from mechaudit.maxmin.orders import (
    candidates,
    guaranteed_order,
    hamiltonian_cycle,
    hamiltonian_order,
    perfect_order,
    random_order,
    sinks_first,
    upgrading_rounds,
)

# --------------------------------------------------------------------------------------------------
# Evidence that a seller's order always sells enough, graph by graph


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


# --------------------------------------------------------------------------------------------------
# Evidence that no order, or some natural one, sells more than a stated share


# A graph's name, to the share that the best order sells (None if unknown) and a witness.
Game = Callable[[str], tuple[Fraction | None, dict[str, Any] | None]]


def against_worst_arrivals(family: str) -> tuple[Fraction | None, dict[str, Any]]:
    result = run_maxmin(family, "best", adversary="exact")
    return result.ratio if result.complete else None, result.to_json()


def value(family: str, claimed: Fraction, rule: Game) -> Finding:
    ratio, witness = rule(family)
    holds = None if ratio is None else ratio == claimed
    searched = f"the best of all orders sells {ratio or 'an unknown share'} of {family}"
    return Finding(holds, searched, "exact", witness, {"ratio": str(ratio)})


def blocks(families: Sequence[str], rule: Game) -> Finding:
    ratios = {family: ratio for family in families if (ratio := rule(family)[0]) is not None}
    largest = max(ratios.values())
    details: dict[str, Any] = {"ratio": str(largest), "bound": "8/9"}
    details["ratios"] = {name: str(ratio) for name, ratio in ratios.items()}
    searched = f"the best of all orders sells at most {largest} of {', '.join(ratios)}"
    holds = largest <= Fraction(8, 9) and (len(ratios) == len(families) or None)
    return Finding(holds, searched, details=details)


def tight(rule: Seller) -> Finding:
    def sells_d(graph: Graph, rule: Seller) -> bool:
        return worst(graph, rule(graph)) == len(graph.wants[0])

    scope = "tight:1 to tight:8, against the exact adversary"
    return for_all(named("tight", range(1, 9)), sells_d, scope, "exact", rule)


def upgrading(most: int, rule: Callable[..., dict[Order, Attack]]) -> Finding:
    sales, holds = {}, True
    for level in range(1, most + 1):
        graph = iterative(level)
        rounds = rule(graph, partial(worst_arrivals, graph, effort="exact"))
        sales[f"iterative:{level}"] = found = [attack.matched for attack in rounds.values()]
        holds &= found == [graph.n // 2] * level + [graph.n]
    searched = f"iterative:1 to iterative:{most}, against the exact adversary"
    return Finding(holds, searched, details={"rounds": sales})


def by_degree(rule: str) -> Finding:
    """`rule` names an order of `run_maxmin`."""
    results = {k: run_maxmin(f"degree-trap:{k}", rule, adversary="exact") for k in (2, 10, 50)}
    holds = all(each.matched == each.n // 2 + 1 for each in results.values())
    searched = "degree-trap:2, degree-trap:10 and degree-trap:50, against the exact adversary"
    return Finding(
        holds, searched, "exact", results[2].to_json(), {"ratio": str(results[50].ratio)}
    )


# --------------------------------------------------------------------------------------------------
# Evidence about a random order. The `rule` draws the orders.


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


# --------------------------------------------------------------------------------------------------
# The rows


def _in_index_order(graph: Graph) -> Order:
    return graph.completed(())


def _against_fixed_arrivals(family: str) -> tuple[Fraction, None]:
    """The items in the order of their partners in a maximum matching."""
    graph = named_graph(family)
    pi = graph.completed(sorted(graph.partner, key=graph.partner.__getitem__))
    return Fraction(len(greedy_matching(graph, pi, range(len(graph.buyers)))), graph.n), None


def _one_good_round(graph: Graph, attack: Callable[[Order], Attack]) -> dict[Order, Attack]:
    pi = theorem_order(graph)
    return {pi: attack(pi)}


def _index_order(rule: Callable[..., object]) -> Control:
    return Control(rule, "index-order", "Blind: the items in index order, whoever wants them.")


def _guaranteed(rule: object) -> Control:
    return Control(rule, "guaranteed", "A good order: that of Theorem 2.1.")


_INDEX = _index_order(_in_index_order)
_INDEX_FOUR_TIMES = _index_order(lambda graph: [_in_index_order(graph)] * 4)
_INDEX_EACH_TIME = _index_order(lambda graph, count: [_in_index_order(graph)] * count)
_BACKWARDS_EACH_TIME = Control(
    lambda graph, count: [_in_index_order(graph)[::-1]] * count,
    "reversed-order",
    "Blind: the items from the last to the first.",
)
_LAST_CHOICE = Control(
    lambda graph, pi, sigma: greedy_matching(graph, pi[::-1], sigma),
    "last-choice",
    "Perverse: each buyer takes the last unsold item that it wants.",
)
_FIXED_ARRIVALS = Control(
    _against_fixed_arrivals,
    "fixed-arrivals",
    "A blind adversary: the buyers come in index order, whatever the seller does.",
)


def _claim(
    name: str,
    statement: str,
    evidence: Callable[..., Finding],
    *args: Any,
    rule: object,
    control: Control = _INDEX,
    weak: str | None = None,
) -> Claim:
    return Claim(
        f"maxmin/{name}",
        statement,
        partial(evidence, *args, rule=rule),
        thorough=name.endswith("/thorough"),
        control=control,
        weak_evidence=weak,
    )


def _best(name: str, share: str, what: str, family: str) -> Claim:
    return _claim(
        name,
        f"The best order matches {share} of {what}",
        value,
        family,
        Fraction(share),
        rule=against_worst_arrivals,
        control=_FIXED_ARRIVALS,
    )


def _lemmas(name: str, count: int) -> Claim:
    return _claim(
        name,
        "Each of the four candidate orders meets its bound",
        on_random,
        meets_lemmas,
        count,
        rule=lemma_orders,
        control=_INDEX_FOUR_TIMES,
    )


def _perfect(name: str, most: int) -> Claim:
    statement = "The polynomial algorithm finds a perfect order whenever there is one"
    return _claim(name, statement, on_all_small, perfect_is_decided, most, rule=perfect_order)


def _stable(name: str, n: int) -> Claim:
    statement = "The greedy matching is the only stable matching"
    return _claim(name, statement, stability, n, rule=greedy_matching, control=_LAST_CHOICE)


_THEOREM = "The guaranteed order matches at least 22/43 of the items"
_HAMILTONIAN = "On a Hamiltonian graph, the theorem's order matches at least 5/9"

CLAIMS = (
    _best("fig-1", "2/3", "the 6-cycle", "cycle:3"),
    _claim(
        "sec-1.1/degree",
        "Ordering by degree can match only n/2 + 1",
        by_degree,
        rule="degree",
        control=_guaranteed("guaranteed"),
    ),
    _perfect("thm-1.1", 3),
    _perfect("thm-1.1/thorough", 4),
    _claim("thm-2.1", _THEOREM, on_all_small, meets_theorem, 4, rule=theorem_order),
    _claim("thm-2.1/sampled", _THEOREM, on_random, meets_theorem, 400, rule=theorem_order),
    _claim(
        "prop-2.2",
        "With a unique perfect matching, one order matches all",
        unique_matchings,
        4,
        rule=sinks_first,
    ),
    _lemmas("lemmas-2.5-2.8", 400),
    _lemmas("lemmas-2.5-2.8/thorough", 10_000),
    _claim(
        "prop-3.1",
        "On a d-regular graph, any order matches at least d/(2d-1)",
        regular,
        rule=partial(random_order, seed=0),
        weak="the claim is about every order, so no order can serve as a control that fails",
    ),
    _claim(
        "remark-3.2",
        "Some d-regular graph and order match only d/(2d-1)",
        tight,
        rule=_in_index_order,
        control=_guaranteed(theorem_order),
    ),
    _claim(
        "thm-3.5",
        "No order matches more than 8/9 on the regular graphs of three blocks",
        blocks,
        [*(f"blocks:{d}" for d in range(1, 7)), "blocks:3,2"],
        rule=against_worst_arrivals,
        control=_FIXED_ARRIVALS,
    ),
    _claim(
        "prop-4.1",
        "A random order can match only 1/2 + o(1)",
        random_trap,
        rule=random_orders,
        control=_INDEX_EACH_TIME,
    ),
    _claim("thm-6.1", _HAMILTONIAN, hamiltonian_small, 4, rule=cycle_order),
    _claim("thm-6.1/sampled", _HAMILTONIAN, hamiltonian_random, 200, rule=cycle_order),
    _claim(
        "thm-6.2",
        "On a Hamiltonian graph, a random order matches more than 0.5012 on average",
        beats_half_if_hamiltonian,
        rule=random_orders,
        control=_INDEX_EACH_TIME,
    ),
    _claim(
        "thm-6.2/regular",
        "On a regular graph, a random order matches more than 1/2 on average",
        beats_half_if_regular,
        rule=random_orders,
        control=_INDEX_EACH_TIME,
        weak="every order matches more than 1/2 of a regular graph, and the paper gives no "
        "figure for its constant, so no size tells a random order from a bad one",
    ),
    _claim(
        "sec-7",
        "Upgrading the unmatched items stays at n/2 for log n rounds",
        upgrading,
        6,
        rule=upgrading_rounds,
        control=_guaranteed(_one_good_round),
    ),
    _stable("prop-8.1", 3),
    _stable("prop-8.1/thorough", 4),
    _claim(
        "thm-9.1",
        "On a regular graph, a random order can stay near 3/4",
        random_on_tight,
        rule=random_orders,
        control=_BACKWARDS_EACH_TIME,
    ),
    _best("thm-9.2/fano", "5/7", "the Fano plane", "fano"),
    _best("thm-9.2/plane-3", "10/13", "the plane of order 3", "plane:3"),
)
