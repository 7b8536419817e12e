"""The buyers' worst arrival order against a given order on the items.

Arrival orders are too many to try, so the adversary looks for a largest spoilable set instead (the
package's docstring defines the terms). Each connected part is renumbered so that the seller's order
is 0, 1, 2, ... In the cycle where buyers want {0, 1}, {1, 2} and {2, 0}, item 2 is spoilable: its
two buyers get the decoys 1 and 0. No second item can join it, so two items sell.

Finding a largest such set may take exponential time, and three methods share the work:

- branch and bound over sets, exact, for small parts;
- local search, for any size, with effort that is bounded and no proof;
- an integer program, exact but for floating point, when the first runs long or the part is larger.

Whichever finds the set, the sales are counted by playing the arrivals. So `Attack.matched` is
always attained, `Attack.at_least` is a lower bound, and the result is exact when they meet.
"""

import heapq
import math
import random
from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from mechaudit.maxmin.graph import Graph, Order, augmenting_path, greedy_matching
from mechaudit.model.clock import Clock
from mechaudit.model.exact import mask_of
from mechaudit.model.linear_program import LinearProgram

AdversaryMode = Literal["auto", "exact", "heuristic"]

# `auto` is exact on a connected part that is within either limit.
EXACT_ITEMS = 40
EXACT_EDGES = 300
# The subset search is the quicker exact method on most small parts, so it gets a short turn first.
_SUBSET_STEPS = 150_000
# On this many items it takes no time, so it runs even when the clock has stopped.
_INSTANT = 12
_MOST_PAIRS = 5_000_000


@dataclass(frozen=True)
class Attack:
    """An arrival order, the sales that it leads to, and a number that no order gets below."""

    sigma: Order
    sold: dict[int, int]  # from item to buyer
    at_least: int

    @property
    def matched(self) -> int:
        """How many items are sold."""
        return len(self.sold)

    @property
    def exact(self) -> bool:
        """Whether `sigma` is proved to be the worst."""
        return self.at_least == self.matched


def worst_arrivals(
    graph: Graph,
    pi: Sequence[int],
    effort: AdversaryMode = "auto",
    *,
    seed: int = 0,
    clock: Clock | None = None,
) -> Attack:
    """The `sigma` that sells the fewest items under `pi`, found part by part.

    Buyers with decoys come first, in the order of their decoys. Each then finds its own decoy
    unsold and takes that or something earlier, so the spoiled set is never touched. The sales
    are counted by playing `sigma`. None of the paper's guarantees is assumed.

    >>> attack = worst_arrivals(Graph.from_wants([[0, 1], [1, 2], [2, 0]]), pi=[0, 1, 2])
    >>> attack.matched, attack.exact
    (2, True)
    """
    clock = clock or Clock()
    place = {item: rank for rank, item in enumerate(pi)}
    sigma: list[int] = []
    at_least = 0
    for items in graph.parts():
        part, buyers = graph.restricted(sorted(items, key=place.__getitem__))
        decoys, bound = _attack_part(part, effort, seed, clock)
        sigma += [buyers[buyer] for buyer in _arrivals(part, decoys)]
        at_least += bound
    sigma += [buyer for buyer, row in enumerate(graph.wants) if not row]
    attack = Attack(tuple(sigma), greedy_matching(graph, pi, sigma), at_least)
    if attack.matched < at_least:
        raise RuntimeError(f"{attack.matched} items were sold, below the proved {at_least}")
    return attack


def _attack_part(
    part: Graph, effort: AdversaryMode, seed: int, clock: Clock
) -> tuple[dict[int, int], int]:
    """Decoys under the order 0, 1, 2, ..., and a lower bound on the sales."""
    count = len(part.items)
    if count <= EXACT_ITEMS and effort != "heuristic":
        decoys = _most_spoiled(part, _SUBSET_STEPS) if count <= _INSTANT or clock.left() else None
        if decoys is not None:
            return decoys, _sales(part, decoys)
    # A greedy matching is maximal, so it has at least half of the maximum.
    bound = max((part.n + 1) // 2, _sure_sales(part))
    decoys = _spoil_by_search(part, count - bound, seed, clock)
    small = count <= EXACT_ITEMS or part.edges <= EXACT_EDGES
    wanted = effort == "exact" or (effort == "auto" and small)
    if wanted and _sales(part, decoys) > bound and clock.left():
        unsold, most = spoil_by_program(part, clock)
        decoys = min(decoys, _decoys_for(part, unsold), key=lambda each: _sales(part, each))
        bound = max(bound, count - most)
    return decoys, bound


def _sure_sales(part: Graph) -> int:
    """How many items cannot be spoiled even alone. On large dense parts, only the obvious ones."""
    if sum(len(buyers) ** 2 for buyers in part.wanted_by) > _MOST_PAIRS:
        return sum(len(buyers) > item for item, buyers in enumerate(part.wanted_by))
    return sum(lone_decoys(part, item, range(item)) is None for item in range(len(part.items)))


def lone_decoys(graph: Graph, item: int, earlier: Collection[int]) -> dict[int, int] | None:
    """Decoys among `earlier` for all who want `item`. If None, it is sure to sell after them.

    None is what the paper calls *good*: no matching into `earlier` saturates the item's buyers.
    """

    def options(buyer: int) -> Iterable[int]:
        return (other for other in graph.wants[buyer] if other != item and other in earlier)

    if len(graph.wanted_by[item]) > len(earlier) - (item in earlier):
        return None
    holder: dict[int, int] = {}
    for buyer in graph.wanted_by[item]:
        path = augmenting_path(buyer, options, holder)
        if path is None:
            return None
        holder.update(path)
    return holder


def _sales(part: Graph, decoys: dict[int, int]) -> int:
    return len(greedy_matching(part, range(len(part.items)), _arrivals(part, decoys)))


def _arrivals(part: Graph, decoys: dict[int, int]) -> list[int]:
    first = [decoys[item] for item in sorted(decoys)]
    return list(dict.fromkeys([*first, *range(len(part.buyers))]))


# --------------------------------------------------------------------------------------------------
# Branch and bound over spoilable sets, with bit masks


class SpoiledMasks(NamedTuple):
    """A spoilable set and its proof. Items are single bits. Never changed once it is built."""

    size: int
    allowed: dict[int, int]  # for each buyer who wants one of the set, the decoys that would do
    holder: dict[int, int]  # from decoy to buyer


NOTHING = SpoiledMasks(0, {}, {})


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

    def add(self, spoiled: SpoiledMasks, item: int) -> SpoiledMasks | None:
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
        return SpoiledMasks(spoiled.size + 1, allowed, holder)

    def grow(
        self, spoiled: SpoiledMasks, candidates: Sequence[int], size: int
    ) -> SpoiledMasks | None:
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


def _most_spoiled(graph: Graph, steps: float = math.inf) -> dict[int, int] | None:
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


# --------------------------------------------------------------------------------------------------
# Large spoilable sets by local search
#
# The set is kept spoilable at every step: an item joins only once augmenting paths have found
# decoys for all its buyers. So the search may stop at any time.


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


def _decoys_for(graph: Graph, items: Iterable[int]) -> dict[int, int]:
    """Decoys for `items`, in whole numbers. An item that cannot join the others is left out."""
    spoiled = SpoiledSet(graph)
    for item in items:
        spoiled.add(item)
    return spoiled.holder


def _spoil_by_search(graph: Graph, most: int, seed: int, clock: Clock) -> dict[int, int]:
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


# --------------------------------------------------------------------------------------------------
# The largest spoilable set as an integer program


_TOLERANCE = 1e-4


def spoil_by_program(graph: Graph, clock: Clock) -> tuple[list[int], int]:
    """A spoilable set under the order 0, 1, 2, ..., and a size that none exceeds.

    Variable `item` is 1 if the item stays unsold. One more for each edge says who buys what; those
    may be fractional, because with the set fixed they describe a bipartite matching.
    """
    count = len(graph.items)
    pairs = [(buyer, item) for buyer, row in enumerate(graph.wants) for item in row]
    buys = {pair: count + place for place, pair in enumerate(pairs)}
    program = LinearProgram([1.0] * count + [0.0] * len(pairs), integers=count)
    for item, buyers in enumerate(graph.wanted_by):
        program.add_rows([[(item, 1), *((buys[buyer, item], 1) for buyer in buyers)]], 1, 1)
    for buyer, row in enumerate(graph.wants):
        # A buyer buys at most one item, and for each unsold one that it wants, an earlier one.
        bought = [(buys[buyer, item], 1) for item in row]
        decoys = [[(item, -1), *bought[:place]] for place, item in enumerate(row)]
        program.add_rows([bought, *decoys], 0, 1)
    program.solve(clock.left())
    if not program.finished:
        clock.stop()
    values = program.values()[:count] if program.has_solution else []
    unsold = [item for item, value in enumerate(values) if value > 0.5]
    return unsold, math.floor(min(program.bound(), count) + _TOLERANCE)
