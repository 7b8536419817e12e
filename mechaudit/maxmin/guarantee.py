"""Theorem 2.1: four orders from a maximal path cover, one of which sells 22/43 of the maximum."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from mechaudit.maxmin.cover import maximal_path_cover, spoiling_graph
from mechaudit.maxmin.graph import Graph, Order, maximum_matching


@dataclass(frozen=True)
class Candidate:
    """An order, and the sales that a lemma certifies for it against every `sigma`."""

    lemma: str
    pi: Order
    bound: Fraction

    @property
    def guarantee(self) -> int:
        """The bound, rounded up to whole items."""
        return math.ceil(self.bound)


def candidates(graph: Graph) -> list[Candidate]:
    """The orders of Lemmas 2.5 to 2.8.

    Items outside `graph.partner` go last, where they take nothing from the others, and buyers
    outside it only make items harder to spoil. So the bounds hold without a perfect matching.
    """
    arcs = spoiling_graph(graph)
    paths = maximal_path_cover(arcs)
    long = [path for path in paths if len(path) > 1]
    singles = [path[0] for path in paths if len(path) == 1]
    # Within V2 any order will do. Along a path, later first lets no arc of the path spoil.
    others = [item for path in long for item in reversed(path)]
    ends = [path[-1] for path in reversed(long)]
    starts = [path[0] for path in long]
    inner = [item for path in long for item in reversed(path[1:-1])]
    single = set(singles)
    n, p, k = len(arcs), len(paths), len(singles)
    m21 = len(maximum_matching([arcs[item] & single for item in others]))
    return [
        Candidate("2.5", graph.completed(others + singles), k + Fraction(n - k - m21, 2)),
        Candidate("2.6", graph.completed(singles + others), Fraction(n + k + m21, 3)),
        Candidate("2.7", graph.completed(ends + singles + starts + inner), Fraction(2 * p - k)),
        Candidate("2.8", graph.completed(alternating_order(paths)), Fraction(5 * n - p, 9)),
    ]


def alternating_order(paths: Sequence[Order]) -> list[int]:
    """Lemma 2.8's order: the ends, longest path first; then odd places on paths; then even ones.

    >>> alternating_order([(9,), (0, 1, 2, 3, 4)])
    [4, 9, 1, 3, 0, 2]
    """
    ends = [path[-1] for path in reversed(paths)]
    odd = [item for path in paths for item in path[1:-1:2]]
    even = [item for path in paths for item in path[0:-1:2]]
    return ends + odd + even


def strongest(options: Sequence[Candidate]) -> Candidate:
    """The candidate that certifies the most, and the earliest of those."""
    return max(options, key=lambda each: each.bound)


def guaranteed_order(graph: Graph) -> Candidate:
    """The order of Theorem 2.1, in polynomial time."""
    return strongest(candidates(graph))
