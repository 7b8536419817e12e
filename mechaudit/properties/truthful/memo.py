"""What one part of a search over every profile leaves for the next, within a bound."""

from collections.abc import Sequence

from mechaudit.model.lottery import Bundle
from mechaudit.properties.truthful.pair_walk import PairWalk
from mechaudit.properties.truthful.tree import Node

NODES_KEPT, PAIRS_KEPT, VIEWS_KEPT = 50_000, 600_000, 250_000


class Memo:
    """What earlier parts have made or cleared."""

    def __init__(self, liars: tuple[int, ...]) -> None:
        self.liars = liars
        self.leaves: dict[tuple[Bundle, ...], Node] = {}
        self.nodes: dict[tuple[object, ...], Node] = {}
        self.walkers: dict[int, Sequence[PairWalk]] = {}

    def is_full(self) -> bool:
        """Drops what is cheapest to make again, and says whether too much is left."""
        walkers = [walker for each in self.walkers.values() for walker in each]
        if len(self.nodes) > NODES_KEPT:
            self.nodes.clear()
        if sum(walker.remembered for walker in walkers) > PAIRS_KEPT:
            for walker in walkers:
                walker.forget()
        return sum(len(walker.viewer) for walker in walkers) > VIEWS_KEPT
