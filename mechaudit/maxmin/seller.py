"""The seller's orders by name, and the search for the best of all orders.

`ORDERS` has a function for each value of `--order`. Each gives a `SellerOrder`, with what is known
about it before the buyers arrive. Its `guarantee` is certain: the caller raises if the adversary
gets below it. That no order of some kind exists is said only when it is proved, and running out of
time is a different error.

The best order is found by branch and bound, from the last place forwards. An item's decoys may be
any of the items before it, in whatever order. So once ..., 4, 2 is fixed, it is known whether 4, 2
or both can be spoiled, and an ending that loses too many is dropped with all its beginnings. The
cost is still exponential, which limits a connected part to 24 items.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from mechaudit.maxmin.adversary import NOTHING, AdversaryMode, Attack, SubsetSearch, worst_arrivals
from mechaudit.maxmin.graph import Graph, Order
from mechaudit.maxmin.orders import (
    candidates,
    degree_order,
    guaranteed_order,
    hamiltonian_cycle,
    hamiltonian_order,
    has_spare_items,
    perfect_order,
    random_order,
    strongest,
    upgrading_rounds,
)
from mechaudit.model.clock import Clock, OutOfTimeError
from mechaudit.model.errors import InputError, MechauditError
from mechaudit.model.exact import mask_of, members

# --------------------------------------------------------------------------------------------------
# The best order


# The most items in a connected part that has no perfect order.
BEST_ITEMS = 24
_MOST_REMEMBERED = 1_000_000


@dataclass(frozen=True)
class BestOrder:
    """An order, its worst-case sales, and whether the search proved that none sells more."""

    pi: Order
    matched: int
    finished: bool


def best_order(graph: Graph, clock: Clock | None = None) -> BestOrder:
    """The order whose worst case is best, found part by part.

    >>> best_order(Graph.from_wants([[0, 1], [1, 2], [2, 0]])).matched
    2
    """
    clock = clock or Clock()
    pi: list[int] = []
    matched, finished = 0, True
    for items in graph.parts():
        best = _best_in_part(graph.restricted(items)[0], clock)
        pi += [items[item] for item in best.pi]
        matched, finished = matched + best.matched, finished and best.finished
    return BestOrder(tuple(pi), matched, finished)


def _best_in_part(part: Graph, clock: Clock) -> BestOrder:
    if (pi := perfect_order(part)) is not None:
        return BestOrder(pi, part.n, finished=True)
    count = len(part.items)
    if count > BEST_ITEMS:
        raise InputError(
            f"the search over all orders takes connected parts of up to {BEST_ITEMS} items, and "
            f"this graph has one of {count}; --order guaranteed works at any size"
        )
    search = _OrderSearch(part, clock)
    try:
        search.extend((1 << count) - 1, (), unsold=0)
    except (OutOfTimeError, KeyboardInterrupt):
        clock.stop()
        return BestOrder(search.pi, count - search.unsold, finished=False)
    return BestOrder(search.pi, count - search.unsold, finished=True)


class _OrderSearch:
    """Whether a set within a suffix is spoilable does not depend on the order of the rest.

    So a suffix that already loses as many items as the best order so far is abandoned.
    """

    def __init__(self, graph: Graph, clock: Clock) -> None:
        self.pi = guaranteed_order(graph).pi
        self.unsold = len(graph.items) - worst_arrivals(graph, self.pi, "exact").matched
        self._unavoidable = len(graph.items) - graph.n
        self._graph, self._clock = graph, clock
        self._subsets = SubsetSearch(graph)
        self._rivals = [
            mask_of(other for buyer in buyers for other in graph.wants[buyer])
            for buyers in graph.wanted_by
        ]
        self._seen: set[int] = set()

    def extend(self, rest: int, suffix: Order, unsold: int, key: int = 0) -> None:
        """Try every way to put the mask `rest` before `suffix`, which can lose `unsold` items."""
        self._clock.check()
        if not rest:
            self.pi, self.unsold = suffix, unsold
            return
        for loses, item, longer in sorted(self._moves(rest, suffix, unsold, key)):
            if max(loses, self._unavoidable) < self.unsold:
                self._subsets.before[item] = rest ^ 1 << item
                self.extend(rest ^ 1 << item, (item, *suffix), loses, longer)

    def _moves(self, rest: int, suffix: Order, unsold: int, key: int) -> list[tuple[int, int, int]]:
        """For each item worth placing next: what the longer suffix can lose, the item, its key."""
        subsets = self._subsets
        # Items with the same buyers are interchangeable, so one of each kind is tried.
        kinds = {self._graph.wanted_by[item]: item for item in members(rest)}
        alone = {}
        for item in kinds.values():
            subsets.before[item] = rest ^ 1 << item
            spoiled = subsets.add(NOTHING, item)
            if spoiled is None:
                # It is sure to sell even here, and moving it back takes a decoy from the others.
                return [(unsold, item, self._key(key, rest, item))]
            alone[item] = spoiled
        moves = []
        for item, spoiled in alone.items():
            longer = self._key(key, rest, item)
            if longer not in self._seen:
                if len(self._seen) < _MOST_REMEMBERED:
                    self._seen.add(longer)
                worse = subsets.grow(spoiled, suffix, unsold + 1) is not None
                moves.append((unsold + worse, item, longer))
        return moves

    def _key(self, key: int, rest: int, item: int) -> int:
        """Equal for suffixes that differ only in the order of items with no buyer in common."""
        return key | (self._rivals[item] & rest) << item * len(self._rivals)


# --------------------------------------------------------------------------------------------------
# The orders by name


DEFAULT_SECONDS = 60.0


class NoSuchOrderError(InputError):
    """It is proved that the graph has no order of the kind asked for."""


class UndecidedError(MechauditError):
    """Time ran out before an order of the kind asked for was found or ruled out."""

    exit_code = 3


@dataclass(frozen=True)
class MaxminSettings:
    """How hard to search."""

    effort: AdversaryMode = "auto"
    seed: int = 0
    timeout: float | None = None

    def clock(self) -> Clock:
        """A fresh time limit for one search."""
        return Clock(self.timeout or DEFAULT_SECONDS)

    def attack(self, graph: Graph, pi: Order, clock: Clock | None = None) -> Attack:
        """The adversary's reply. When it must be exact, only a stated timeout stops it."""
        clock = Clock(self.timeout) if self.effort == "exact" else clock or self.clock()
        return worst_arrivals(graph, pi, self.effort, seed=self.seed, clock=clock)


@dataclass(frozen=True)
class SellerOrder:
    """An order on the items.

    Attributes:
        about: where it comes from, in words.
        guarantee: sales that are certain under it, if more is known than that half are.
        details: JSON values for the result.
        finished: False if time ended the search for it.
        attack: the adversary's reply, if choosing the order already needed it.
    """

    pi: Order
    about: str
    guarantee: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
    finished: bool = True
    attack: Attack | None = None


def _guaranteed(graph: Graph, settings: MaxminSettings) -> SellerOrder:
    options = candidates(graph)
    chosen = strongest(options)
    rows = [
        {"lemma": each.lemma, "bound": str(each.bound), "guarantee": each.guarantee}
        for each in options
    ]
    about = f"Theorem 2.1, by Lemma {chosen.lemma}"
    return SellerOrder(
        chosen.pi, about, chosen.guarantee, {"lemma": chosen.lemma, "candidates": rows}
    )


def _best(graph: Graph, settings: MaxminSettings) -> SellerOrder:
    best = best_order(graph, settings.clock())
    about = (
        "no order does better" if best.finished else "the best found before the search was stopped"
    )
    return SellerOrder(best.pi, about, best.matched, {"optimal": best.finished}, best.finished)


def _perfect(graph: Graph, settings: MaxminSettings) -> SellerOrder:
    pi = perfect_order(graph)
    if pi is not None:
        return SellerOrder(pi, "Theorem 1.1", graph.n)
    parts = [graph.restricted(items)[0] for items in graph.parts()]
    if all(has_spare_items(part) or perfect_order(part) is not None for part in parts):
        # The polynomial test tried only one choice of the items to sell.
        try:
            best = best_order(graph, settings.clock())
        except InputError as error:
            raise InputError(
                f"with items to spare, a perfect order needs a search: {error}"
            ) from None
        if best.matched == graph.n:
            return SellerOrder(best.pi, "by search", graph.n)
        if not best.finished:
            raise UndecidedError("time ran out before a perfect order was found; raise --timeout")
    raise NoSuchOrderError(
        f"this graph has no perfect order: under each one, some arrivals sell fewer than "
        f"{graph.n} items; try --order best or --order guaranteed"
    )


def _hamiltonian(graph: Graph, settings: MaxminSettings) -> SellerOrder:
    try:
        cycle = hamiltonian_cycle(graph, settings.seed, settings.clock())
    except OutOfTimeError:
        raise UndecidedError(
            "time ran out before a Hamiltonian cycle was found or ruled out; raise --timeout"
        ) from None
    if cycle is None:
        raise NoSuchOrderError(
            "this graph has no Hamiltonian cycle; --order guaranteed works on any graph"
        )
    details = {"cycle": [str(graph.items[item]) for item in cycle]}
    guarantee = math.ceil(Fraction(5, 9) * graph.n)
    return SellerOrder(hamiltonian_order(cycle), "Theorem 6.1", guarantee, details)


def _random(graph: Graph, settings: MaxminSettings) -> SellerOrder:
    return SellerOrder(random_order(graph, settings.seed), f"seed {settings.seed}")


def _degree(graph: Graph, settings: MaxminSettings) -> SellerOrder:
    return SellerOrder(degree_order(graph), "the least wanted first")


def _iterative(graph: Graph, settings: MaxminSettings) -> SellerOrder:
    clock = settings.clock()
    rounds = upgrading_rounds(graph, lambda pi: settings.attack(graph, pi, clock))
    sales = [attack.matched for attack in rounds.values()]
    pi, attack = rounds.popitem()
    about = f"sold by round: {', '.join(map(str, sales))}"
    return SellerOrder(pi, about, details={"rounds": sales}, attack=attack)


ORDERS: dict[str, Callable[[Graph, MaxminSettings], SellerOrder]] = {
    "guaranteed": _guaranteed,
    "best": _best,
    "perfect": _perfect,
    "hamiltonian": _hamiltonian,
    "random": _random,
    "degree": _degree,
    "iterative": _iterative,
}
