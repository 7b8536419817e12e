"""Three natural orders that the paper shows can leave about half of the items unsold."""

import random
from collections.abc import Callable

from mechaudit.maxmin.adversary import Attack
from mechaudit.maxmin.graph import Graph, Order
from mechaudit.maxmin.greedy import shuffled

MOST_ROUNDS = 64


def random_order(graph: Graph, seed: int) -> Order:
    """A uniformly random order (section 4)."""
    # A stream of its own, or it would repeat the draws that built a random graph of this seed.
    return shuffled(len(graph.items), random.Random(f"order {seed}"))


def degree_order(graph: Graph) -> Order:
    """The least wanted items first, with ties as the graph lists them (section 1.1)."""
    return tuple(sorted(range(len(graph.items)), key=lambda item: len(graph.wanted_by[item])))


def upgrading_rounds(graph: Graph, attack: Callable[[Order], Attack]) -> dict[Order, Attack]:
    """Section 7: move the unsold items to the front until more than half of the maximum sells.

    Gives each round's order with its attack. The process starts from the items as listed, and
    also stops when an order repeats or after `MOST_ROUNDS`.
    """
    pi = graph.completed(())
    rounds: dict[Order, Attack] = {}
    while pi not in rounds and len(rounds) < MOST_ROUNDS:
        rounds[pi] = worst = attack(pi)
        if 2 * worst.matched > graph.n:
            break
        pi = tuple(sorted(pi, key=worst.sold.__contains__))
    return rounds
