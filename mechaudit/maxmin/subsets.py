"""Branch and bound over spoilable sets of items, with bit masks. For small graphs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from mechaudit.maxmin.graph import Graph
from mechaudit.model.exact import mask_of


class Spoiled(NamedTuple):
    """A spoilable set and its proof. Items are single bits. Never changed once it is built."""

    size: int
    allowed: dict[int, int]  # for each buyer who wants one of the set, the decoys that would do
    holder: dict[int, int]  # from decoy to buyer


NOTHING = Spoiled(0, {}, {})


class _OutOfStepsError(Exception):
    pass


class SubsetSearch:
    """Searches under an order given by `before[item]`, the mask of the items ahead of it.

    Only the entries of items that are tried are read, so the rest of the order may be open.
    """

    def __init__(self, graph: Graph, steps: float = math.inf) -> None:
        self._steps = steps
        self.before = [(1 << item) - 1 for item in range(len(graph.items))]
        self._wants = [mask_of(row) for row in graph.wants]
        self._wanted_by = graph.wanted_by

    def add(self, spoiled: Spoiled, item: int) -> Spoiled | None:
        """The set with `item` added, or None if that is not spoilable."""
        before = self.before[item]
        allowed = dict(spoiled.allowed)
        for buyer in self._wanted_by[item]:
            allowed[buyer] = allowed.get(buyer, self._wants[buyer]) & before
            if not allowed[buyer]:
                return None
        holder = {bit: buyer for bit, buyer in spoiled.holder.items() if allowed[buyer] & bit}
        served = set(holder.values())
        for buyer in self._wanted_by[item]:
            if buyer not in served and not _serve(buyer, allowed, holder, sum(holder), [0]):
                return None
        return Spoiled(spoiled.size + 1, allowed, holder)

    def grow(self, spoiled: Spoiled, candidates: Sequence[int], size: int) -> Spoiled | None:
        """A spoilable set of `size` items, made by adding candidates to `spoiled`, or None.

        Subsets of spoilable sets are spoilable, so a candidate that fails is dropped for good.
        """
        missing = size - spoiled.size
        if missing <= 0:
            return spoiled
        self._steps -= len(candidates)
        if self._steps < 0:
            raise _OutOfStepsError
        spare = len(candidates) - missing
        viable = []
        for item in candidates:
            if spare < 0:
                return None
            larger = self.add(spoiled, item)
            # No decoy is in the set, so the decoys and the finished set must fit side by side.
            if larger is None or len(larger.holder) + size > len(self.before):
                spare -= 1
            elif missing == 1:
                return larger
            else:
                viable.append((item, larger))
        for place, (_, larger) in enumerate(viable[: max(0, spare + 1)]):
            if found := self.grow(larger, [item for item, _ in viable[place + 1 :]], size):
                return found
        return None


def _serve(
    buyer: int, allowed: dict[int, int], holder: dict[int, int], held: int, tried: list[int]
) -> bool:
    """Give `buyer` a decoy, moving others along if need be."""
    if free := allowed[buyer] & ~held:
        holder[free & -free] = buyer
        return True
    while untried := allowed[buyer] & ~tried[0]:
        bit = untried & -untried
        tried[0] |= bit
        if _serve(holder[bit], allowed, holder, held, tried):
            holder[bit] = buyer
            return True
    return False


def most_spoiled(graph: Graph, steps: float = math.inf) -> dict[int, int] | None:
    """The decoys, from item to buyer, of a largest spoilable set under the order 0, 1, 2, ...

    None if the search would have to try more than `steps` sets.
    """
    search = SubsetSearch(graph, steps)
    last_first = range(len(graph.items) - 1, -1, -1)
    best = NOTHING
    try:
        while larger := search.grow(NOTHING, last_first, best.size + 1):
            best = larger
    except _OutOfStepsError:
        return None
    return {bit.bit_length() - 1: buyer for bit, buyer in best.holder.items()}
