"""The buyers' worst arrival order against a given order on the items."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from mechaudit.maxmin.clock import Clock
from mechaudit.maxmin.graph import Graph, Order, augmenting_path
from mechaudit.maxmin.greedy import greedy_matching
from mechaudit.maxmin.heuristic import decoys_for, spoil_by_search
from mechaudit.maxmin.program import spoil_by_program
from mechaudit.maxmin.subsets import most_spoiled

Effort = Literal["auto", "exact", "heuristic"]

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
    effort: Effort = "auto",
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
    part: Graph, effort: Effort, seed: int, clock: Clock
) -> tuple[dict[int, int], int]:
    """Decoys under the order 0, 1, 2, ..., and a lower bound on the sales."""
    count = len(part.items)
    if count <= EXACT_ITEMS and effort != "heuristic":
        decoys = most_spoiled(part, _SUBSET_STEPS) if count <= _INSTANT or clock.left() else None
        if decoys is not None:
            return decoys, _sales(part, decoys)
    # A greedy matching is maximal, so it has at least half of the maximum.
    bound = max((part.n + 1) // 2, _sure_sales(part))
    decoys = spoil_by_search(part, count - bound, seed, clock)
    small = count <= EXACT_ITEMS or part.edges <= EXACT_EDGES
    wanted = effort == "exact" or (effort == "auto" and small)
    if wanted and _sales(part, decoys) > bound and clock.left():
        unsold, most = spoil_by_program(part, clock)
        decoys = min(decoys, decoys_for(part, unsold), key=lambda each: _sales(part, each))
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
