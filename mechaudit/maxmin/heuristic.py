"""Large spoilable sets by local search, with no proof that they are the largest."""

import heapq
import math
import random
from bisect import bisect_left
from collections.abc import Iterable

from mechaudit.maxmin.clock import Clock
from mechaudit.maxmin.graph import Graph, augmenting_path

# Effort is counted in visits to buyers, not in seconds, so that a seed fixes the result.
_EDGES_PER_VISIT = 12
_VISITS_PER_PATH = 150
_VISITS_PER_ITEM = 1000
_MOST_VISITS = 600_000


class SpoiledSet:
    """A set of items that stays spoilable under the order 0, 1, 2, ... as it changes."""

    def __init__(self, graph: Graph, visits_per_path: float = math.inf) -> None:
        self.graph = graph
        self.items: set[int] = set()
        self.holder: dict[int, int] = {}  # from decoy to buyer
        self.visits = 0
        self._decoy: dict[int, int] = {}
        self._ahead: dict[int, int] = {}  # how many of a buyer's items come before the set
        self._visits_per_path = visits_per_path
        self._visit_limit = 0.0

    def cost(self, item: int) -> int:
        """How many more buyers would need a decoy if `item` joined."""
        self.visits += len(self.graph.wanted_by[item]) // _EDGES_PER_VISIT
        return sum(buyer not in self._decoy for buyer in self.graph.wanted_by[item])

    def add(self, item: int) -> bool:
        """Add `item` if decoys are found for its buyers; otherwise change nothing."""
        buyers, wants = self.graph.wanted_by[item], self.graph.wants
        self.visits += 1 + len(buyers) // _EDGES_PER_VISIT
        if len(buyers) > item:
            return False
        earlier = {buyer: self._ahead.get(buyer, len(wants[buyer])) for buyer in buyers}
        for buyer, ahead in earlier.items():
            self._ahead[buyer] = min(ahead, bisect_left(wants[buyer], item))
        undo: list[tuple[int, int | None]] = []
        needy = [buyer for buyer in buyers if self._decoy.get(buyer, item) >= item]
        for buyer in needy:
            undo.append((buyer, self._give(buyer, None)))
        for buyer in needy:
            self._visit_limit = self.visits + self._visits_per_path
            path = augmenting_path(buyer, self._options, self.holder)
            if path is None:
                self._ahead |= earlier
                for moved, decoy in reversed(undo):
                    self._give(moved, decoy)
                return False
            undo += [(moved, self._give(moved, decoy)) for decoy, moved in path]
        self.items.add(item)
        return True

    def remove(self, item: int) -> None:
        """Drop `item`, and free the decoys that only it needed."""
        self.items.remove(item)
        for buyer in self.graph.wanted_by[item]:
            row = self.graph.wants[buyer]
            self.visits += len(row) // _EDGES_PER_VISIT
            self._ahead[buyer] = bisect_left(
                row, min(self.items.intersection(row), default=math.inf)
            )
            if self._ahead[buyer] == len(row):
                self._give(buyer, None)

    def _options(self, buyer: int) -> tuple[int, ...]:
        """The latest first, since early decoys serve more buyers."""
        if self.visits > self._visit_limit:
            return ()
        self.visits += 1 + self._ahead[buyer] // _EDGES_PER_VISIT
        return self.graph.wants[buyer][: self._ahead[buyer]][::-1]

    def _give(self, buyer: int, decoy: int | None) -> int | None:
        old = self._decoy.pop(buyer, None)
        if old is not None:
            del self.holder[old]
        if decoy is not None:
            self._decoy[buyer], self.holder[decoy] = decoy, buyer
        return old


def decoys_for(graph: Graph, items: Iterable[int]) -> dict[int, int]:
    """Decoys for `items`, in whole numbers. An item that cannot join the others is left out."""
    spoiled = SpoiledSet(graph)
    for item in items:
        spoiled.add(item)
    return spoiled.holder


def spoil_by_search(graph: Graph, most: int, seed: int, clock: Clock) -> dict[int, int]:
    """The decoys of a large spoilable set. The search stops early at `most` items."""
    everything = range(len(graph.items))
    per_path = _VISITS_PER_PATH * max(1, graph.edges / max(1, len(graph.buyers)) / _EDGES_PER_VISIT)
    from_the_end, cheapest = (SpoiledSet(graph, per_path) for _ in range(2))
    for item in reversed(everything):
        if clock.left():
            from_the_end.add(item)
    _add_cheapest_first(cheapest, clock)
    spoiled = max(cheapest, from_the_end, key=lambda each: len(each.items))
    size, best = len(spoiled.items), dict(spoiled.holder)
    rng = random.Random(seed)
    budget = spoiled.visits + min(_VISITS_PER_ITEM * len(everything), _MOST_VISITS)
    while size < most and spoiled.visits < budget and clock.left():
        _exchange(spoiled, rng)
        if len(spoiled.items) > size:
            size, best = len(spoiled.items), dict(spoiled.holder)
    return best


def _add_cheapest_first(spoiled: SpoiledSet, clock: Clock) -> None:
    """Try each item once: always the one that needs the fewest new decoys, then the latest."""
    graph = spoiled.graph
    cost = {item: len(buyers) for item, buyers in enumerate(graph.wanted_by)}
    heap = sorted((price, -item) for item, price in cost.items())
    served: set[int] = set()
    while heap and clock.left():
        item = -heapq.heappop(heap)[1]
        if cost.pop(item, None) is None or not spoiled.add(item):
            continue
        for buyer in set(graph.wanted_by[item]) - served:
            served.add(buyer)
            for other in filter(cost.__contains__, graph.wants[buyer]):
                cost[other] -= 1
                heapq.heappush(heap, (cost[other], -other))


def _exchange(spoiled: SpoiledSet, rng: random.Random) -> None:
    """Force a random item in, dropping up to two neighbours, and refill.

    A loss is undone, except now and then, which lets the search leave a local optimum.
    """
    graph = spoiled.graph
    spoiled.visits += 1
    newcomer = rng.randrange(len(graph.items))
    if newcomer in spoiled.items or spoiled.add(newcomer):
        return
    buyers = graph.wanted_by[newcomer]
    spoiled.visits += sum(len(graph.wants[buyer]) for buyer in buyers) // _EDGES_PER_VISIT
    near = sorted(_near(graph, [newcomer]) & spoiled.items)
    dropped = rng.sample(near, min(len(near), rng.randint(1, 2)))
    for item in dropped:
        spoiled.remove(item)
    added = [newcomer] if spoiled.add(newcomer) else []
    if added:
        others = _near(graph, [newcomer, *dropped]) - spoiled.items
        spoiled.visits += len(others)
        cheap = sorted(others, key=lambda item: (spoiled.cost(item), -item))[:6]
        added += [item for item in cheap if spoiled.add(item)]
    if len(added) < len(dropped) and rng.random() > 3 / len(graph.items):
        for item in added:
            spoiled.remove(item)
        for item in dropped:
            spoiled.add(item)


def _near(graph: Graph, items: Iterable[int]) -> set[int]:
    return set().union(*(graph.wants[buyer] for item in items for buyer in graph.wanted_by[item]))
