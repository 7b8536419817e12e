"""One play of the game, and the seller's order as posted prices."""

import random
from collections.abc import Sequence
from fractions import Fraction

from mechaudit.maxmin.graph import Graph, Order


def greedy_matching(graph: Graph, pi: Sequence[int], sigma: Sequence[int]) -> dict[int, int]:
    """Buyers arrive in `sigma`, and each takes its first unsold item in `pi`. From item to buyer.

    This is the only stable matching when buyers rank by `pi` and items by `sigma` (Prop 8.1).

    >>> greedy_matching(Graph.from_wants([[0, 1], [0]]), pi=[0, 1], sigma=[0, 1])
    {0: 0}
    """
    place = {item: rank for rank, item in enumerate(pi)}
    sold: dict[int, int] = {}
    for buyer in sigma:
        unsold = [item for item in graph.wants[buyer] if item not in sold]
        if unsold:
            sold[min(unsold, key=place.__getitem__)] = buyer
    return sold


def posted_prices(pi: Sequence[int]) -> dict[int, Fraction]:
    """Prices under which buyers who value each wanted item at 1 follow `pi` (section 1.3).

    They rise strictly along `pi` and lie strictly between 0 and 1, so no buyer faces a tie.

    >>> posted_prices([1, 0])
    {1: Fraction(1, 3), 0: Fraction(2, 3)}
    """
    return {item: Fraction(rank, len(pi) + 1) for rank, item in enumerate(pi, start=1)}


def shuffled(count: int, rng: random.Random) -> Order:
    """A uniform order on 0..count-1. It uses only `random()`, which Python keeps stable."""
    return tuple(sorted(range(count), key=lambda _: rng.random()))
