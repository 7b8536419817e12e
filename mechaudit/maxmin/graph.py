"""The bipartite graph of buyers and items, matchings in it, and one play of the game.

Buyers and items are numbers, and labels matter only for output. A `Graph` never changes, so what is
derived from it is computed once. Below, buyer 0 wants both items and buyer 1 only item 0. Both can
be served, but not if item 0 is offered first and buyer 0 arrives first:

>>> graph = Graph.from_wants([[0, 1], [0]])
>>> graph.n, len(greedy_matching(graph, pi=[0, 1], sigma=[0, 1]))
(2, 1)

A play is linear in the edges. A maximum matching takes one breadth-first search for each buyer.
"""

import random
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

Order = tuple[int, ...]


@dataclass(frozen=True)
class Graph:
    """Who wants what. `wants[buyer]` lists items in increasing order; labels are for output."""

    buyers: tuple[Hashable, ...]
    items: tuple[Hashable, ...]
    wants: tuple[tuple[int, ...], ...]

    @classmethod
    def from_wants(cls, wants: Iterable[Iterable[int]], items: int | None = None) -> "Graph":
        """A graph labelled as in the paper, u1... and v1..., square unless `items` is given."""
        rows = tuple(tuple(sorted(set(row))) for row in wants)
        count = len(rows) if items is None else items
        buyers = tuple(f"u{buyer + 1}" for buyer in range(len(rows)))
        return cls(buyers, tuple(f"v{item + 1}" for item in range(count)), rows)

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[tuple[Hashable, Hashable]],
        buyers: Iterable[Hashable] = (),
        items: Iterable[Hashable] = (),
    ) -> "Graph":
        """A graph from (buyer, item) labels, numbered by first appearance. Repeats count once."""
        rows: dict[Hashable, set[int]] = {buyer: set() for buyer in buyers}
        number = {item: place for place, item in enumerate(items)}
        for buyer, item in edges:
            rows.setdefault(buyer, set()).add(number.setdefault(item, len(number)))
        return cls(tuple(rows), tuple(number), tuple(tuple(sorted(row)) for row in rows.values()))

    @cached_property
    def wanted_by(self) -> tuple[tuple[int, ...], ...]:
        """For each item, the buyers who want it."""
        columns: list[list[int]] = [[] for _ in self.items]
        for buyer, row in enumerate(self.wants):
            for item in row:
                columns[item].append(buyer)
        return tuple(map(tuple, columns))

    @cached_property
    def partner(self) -> dict[int, int]:
        """One maximum matching, from item to buyer."""
        return maximum_matching(self.wants)

    @property
    def n(self) -> int:
        """The size of a maximum matching, against which the game is measured."""
        return len(self.partner)

    @property
    def edges(self) -> int:
        """How many edges there are."""
        return sum(map(len, self.wants))

    def parts(self) -> list[list[int]]:
        """The items of each connected part. The game is played in each part independently."""
        seen_items: set[int] = set()
        seen_buyers: set[int] = set()
        parts = []
        for start in range(len(self.items)):
            if start in seen_items:
                continue
            part = [start]
            seen_items.add(start)
            for item in part:
                for buyer in set(self.wanted_by[item]) - seen_buyers:
                    seen_buyers.add(buyer)
                    part += [other for other in self.wants[buyer] if other not in seen_items]
                    seen_items.update(self.wants[buyer])
            parts.append(sorted(part))
        return parts

    def restricted(self, items: Sequence[int]) -> tuple["Graph", list[int]]:
        """These items, renumbered as listed, with their buyers; and those buyers' old numbers."""
        rows: dict[int, list[int]] = {}
        for place, item in enumerate(items):
            for buyer in self.wanted_by[item]:
                rows.setdefault(buyer, []).append(place)
        buyers = sorted(rows)
        return Graph.from_wants((rows[buyer] for buyer in buyers), len(items)), buyers

    def completed(self, start: Iterable[int]) -> Order:
        """An order on all items that begins with `start`."""
        return tuple(dict.fromkeys([*start, *range(len(self.items))]))


def augmenting_path(
    buyer: int,
    options: Callable[[int], Iterable[int]],
    holder: dict[int, int],
    closed: set[int] | None = None,
) -> list[tuple[int, int]] | None:
    """The (item, buyer) changes to `holder` that also give `buyer` one of its options, or None.

    `closed` holds items known to lead nowhere. It stays true, and grows, while `holder` only grows.
    """
    reached_from: dict[int, int] = {}
    holds: dict[int, int] = {}
    queue = deque([buyer])
    while queue:
        current = queue.popleft()
        for item in options(current):
            if item in reached_from or (closed and item in closed):
                continue
            reached_from[item] = current
            if item not in holder:
                path = [(item, current)]
                while path[-1][1] != buyer:
                    given_up = holds[path[-1][1]]
                    path.append((given_up, reached_from[given_up]))
                return path
            holds[holder[item]] = item
            queue.append(holder[item])
    if closed is not None:
        closed.update(reached_from)
    return None


def maximum_matching(wants: Sequence[Iterable[int]]) -> dict[int, int]:
    """A maximum matching from item to row. Nothing recurses, so long paths are safe.

    >>> maximum_matching([[0, 1], [0], [0]])
    {0: 1, 1: 0}
    """
    holder: dict[int, int] = {}
    closed: set[int] = set()
    for buyer in range(len(wants)):
        holder.update(augmenting_path(buyer, wants.__getitem__, holder, closed) or ())
    return holder


# --------------------------------------------------------------------------------------------------
# One play of the game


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
