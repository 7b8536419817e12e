"""The seller's best order, by branch and bound from the last place forwards."""

from dataclasses import dataclass

from mechaudit.maxmin.adversary import worst_arrivals
from mechaudit.maxmin.clock import Clock, OutOfTimeError
from mechaudit.maxmin.graph import Graph, Order
from mechaudit.maxmin.guarantee import guaranteed_order
from mechaudit.maxmin.perfect import perfect_order
from mechaudit.maxmin.subsets import NOTHING, SubsetSearch
from mechaudit.model.errors import InputError
from mechaudit.model.exact import mask_of, members

# The most items in a connected part that has no perfect order.
BEST_ITEMS = 24
_MOST_REMEMBERED = 1_000_000


@dataclass(frozen=True)
class Best:
    """An order, its worst-case sales, and whether the search proved that none sells more."""

    pi: Order
    matched: int
    finished: bool


def best_order(graph: Graph, clock: Clock | None = None) -> Best:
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
    return Best(tuple(pi), matched, finished)


def _best_in_part(part: Graph, clock: Clock) -> Best:
    if (pi := perfect_order(part)) is not None:
        return Best(pi, part.n, finished=True)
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
        return Best(search.pi, count - search.unsold, finished=False)
    return Best(search.pi, count - search.unsold, finished=True)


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
