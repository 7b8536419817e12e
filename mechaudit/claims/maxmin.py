"""The claims of Eden, Feige and Feldman, "Max-Min Greedy Matching", and their controls."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from mechaudit.claims import maxmin_guarantees as sure
from mechaudit.claims import maxmin_limits as limits
from mechaudit.claims import maxmin_random as chance
from mechaudit.claims.record import Claim, Control, Finding
from mechaudit.maxmin.adversary import Attack
from mechaudit.maxmin.families import named_graph
from mechaudit.maxmin.graph import Graph, Order, greedy_matching
from mechaudit.maxmin.orders import perfect_order, random_order, sinks_first, upgrading_rounds


def _in_index_order(graph: Graph) -> Order:
    return graph.completed(())


def _against_fixed_arrivals(family: str) -> tuple[Fraction, None]:
    """The items in the order of their partners in a maximum matching."""
    graph = named_graph(family)
    pi = graph.completed(sorted(graph.partner, key=graph.partner.__getitem__))
    return Fraction(len(greedy_matching(graph, pi, range(len(graph.buyers)))), graph.n), None


def _one_good_round(graph: Graph, attack: Callable[[Order], Attack]) -> dict[Order, Attack]:
    pi = sure.theorem_order(graph)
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
        limits.value,
        family,
        Fraction(share),
        rule=limits.against_worst_arrivals,
        control=_FIXED_ARRIVALS,
    )


def _lemmas(name: str, count: int) -> Claim:
    return _claim(
        name,
        "Each of the four candidate orders meets its bound",
        sure.on_random,
        sure.meets_lemmas,
        count,
        rule=sure.lemma_orders,
        control=_INDEX_FOUR_TIMES,
    )


def _perfect(name: str, most: int) -> Claim:
    statement = "The polynomial algorithm finds a perfect order whenever there is one"
    return _claim(
        name, statement, sure.on_all_small, sure.perfect_is_decided, most, rule=perfect_order
    )


def _stable(name: str, n: int) -> Claim:
    statement = "The greedy matching is the only stable matching"
    return _claim(name, statement, sure.stability, n, rule=greedy_matching, control=_LAST_CHOICE)


_THEOREM = "The guaranteed order matches at least 22/43 of the items"
_HAMILTONIAN = "On a Hamiltonian graph, the theorem's order matches at least 5/9"

CLAIMS = (
    _best("fig-1", "2/3", "the 6-cycle", "cycle:3"),
    _claim(
        "sec-1.1/degree",
        "Ordering by degree can match only n/2 + 1",
        limits.by_degree,
        rule="degree",
        control=_guaranteed("guaranteed"),
    ),
    _perfect("thm-1.1", 3),
    _perfect("thm-1.1/thorough", 4),
    _claim("thm-2.1", _THEOREM, sure.on_all_small, sure.meets_theorem, 4, rule=sure.theorem_order),
    _claim(
        "thm-2.1/sampled",
        _THEOREM,
        sure.on_random,
        sure.meets_theorem,
        400,
        rule=sure.theorem_order,
    ),
    _claim(
        "prop-2.2",
        "With a unique perfect matching, one order matches all",
        sure.unique_matchings,
        4,
        rule=sinks_first,
    ),
    _lemmas("lemmas-2.5-2.8", 400),
    _lemmas("lemmas-2.5-2.8/thorough", 10_000),
    _claim(
        "prop-3.1",
        "On a d-regular graph, any order matches at least d/(2d-1)",
        sure.regular,
        rule=partial(random_order, seed=0),
        weak="the claim is about every order, so no order can serve as a control that fails",
    ),
    _claim(
        "remark-3.2",
        "Some d-regular graph and order match only d/(2d-1)",
        limits.tight,
        rule=_in_index_order,
        control=_guaranteed(sure.theorem_order),
    ),
    _claim(
        "thm-3.5",
        "No order matches more than 8/9 on the regular graphs of three blocks",
        limits.blocks,
        [*(f"blocks:{d}" for d in range(1, 7)), "blocks:3,2"],
        rule=limits.against_worst_arrivals,
        control=_FIXED_ARRIVALS,
    ),
    _claim(
        "prop-4.1",
        "A random order can match only 1/2 + o(1)",
        chance.random_trap,
        rule=chance.random_orders,
        control=_INDEX_EACH_TIME,
    ),
    _claim("thm-6.1", _HAMILTONIAN, sure.hamiltonian_small, 4, rule=sure.cycle_order),
    _claim("thm-6.1/sampled", _HAMILTONIAN, sure.hamiltonian_random, 200, rule=sure.cycle_order),
    _claim(
        "thm-6.2",
        "On a Hamiltonian graph, a random order matches more than 0.5012 on average",
        chance.beats_half_if_hamiltonian,
        rule=chance.random_orders,
        control=_INDEX_EACH_TIME,
    ),
    _claim(
        "thm-6.2/regular",
        "On a regular graph, a random order matches more than 1/2 on average",
        chance.beats_half_if_regular,
        rule=chance.random_orders,
        control=_INDEX_EACH_TIME,
        weak="every order matches more than 1/2 of a regular graph, and the paper gives no "
        "figure for its constant, so no size tells a random order from a bad one",
    ),
    _claim(
        "sec-7",
        "Upgrading the unmatched items stays at n/2 for log n rounds",
        limits.upgrading,
        6,
        rule=upgrading_rounds,
        control=_guaranteed(_one_good_round),
    ),
    _stable("prop-8.1", 3),
    _stable("prop-8.1/thorough", 4),
    _claim(
        "thm-9.1",
        "On a regular graph, a random order can stay near 3/4",
        chance.random_on_tight,
        rule=chance.random_orders,
        control=_BACKWARDS_EACH_TIME,
    ),
    _best("thm-9.2/fano", "5/7", "the Fano plane", "fano"),
    _best("thm-9.2/plane-3", "10/13", "the plane of order 3", "plane:3"),
)
