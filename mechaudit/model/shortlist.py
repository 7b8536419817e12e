"""The best offers that an agent has had so far, as deferred acceptance holds them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from heapq import heappush, heappushpop


class Shortlist:
    """Up to `seats` offers, all from the agent's list. They iterate in order of their numbers.

    `prefers(agent, x, y)` is the agent's comparison. It is asked only as far as an answer needs.
    """

    __slots__ = ("_agent", "_held", "_prefers", "_seats")

    def __init__(
        self, prefers: Callable[[int, int, int | None], bool], agent: int, seats: int
    ) -> None:
        self._prefers, self._agent, self._seats = prefers, agent, seats
        self._held: list[int] = []

    def offer(self, proposer: int) -> int | None:
        """Consider one more offer, and give whoever is rejected: perhaps nobody, or `proposer`."""
        held, prefers = self._held, self._prefers
        if len(held) < self._seats:
            if not prefers(self._agent, proposer, None):
                return proposer
            held.append(proposer)
            return None
        worst = proposer
        for rival in held:
            if prefers(self._agent, worst, rival):
                worst = rival
        if worst != proposer:
            held[held.index(worst)] = proposer
        return worst

    def __iter__(self) -> Iterator[int]:
        return iter(sorted(self._held))

    def __len__(self) -> int:
        return len(self._held)


class KnownShortlist(Shortlist):
    """The same answers from a known list. It holds a heap of places, negated: the worst first."""

    __slots__ = ("_places", "_ranking")

    def __init__(
        self, ranking: Sequence[int], places: Mapping[int | None, int], seats: int
    ) -> None:
        self._ranking, self._places, self._seats = ranking, places, seats
        self._held = []

    def offer(self, proposer: int) -> int | None:
        place = self._places.get(proposer)
        if place is None:
            return proposer
        if len(self._held) < self._seats:
            heappush(self._held, -place)
            return None
        return self._ranking[-heappushpop(self._held, -place)]

    def __iter__(self) -> Iterator[int]:
        return iter(sorted([self._ranking[-place] for place in self._held]))
