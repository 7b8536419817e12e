"""One input of a worst case: what is reported, and the weights behind it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count, pairwise

from mechaudit.model.preferences import Preferences
from mechaudit.model.profile import Profile, Rankings
from mechaudit.welfare.adversary import Comparison, Ratio
from mechaudit.welfare.goal import Goal


@dataclass(frozen=True)
class Case:
    """Rankings, an order on edges (heaviest first; None if unknown), and weights that they follow.

    Edges are places in `Goal.edges`. `ratio` is what the search believed; it is measured afresh.
    """

    rankings: Rankings
    edge_order: tuple[int, ...] | None
    weights: Sequence[int]
    ratio: Ratio

    def following(self, goal: Goal, weights: Sequence[int], ratio: Ratio) -> "Case":
        """The case with new weights, and orders sorted by them. Ties stay as they were.

        So the mechanism gets the same answers, if the weights respect those that it got before.
        """
        at = goal.index
        rankings = tuple(
            tuple(sorted(ranking, key=lambda other: -weights[at[agent, other]]))
            for agent, ranking in enumerate(self.rankings)
        )
        order = self.edge_order and tuple(sorted(self.edge_order, key=lambda e: -weights[e]))
        return Case(rankings, order, weights, ratio)

    def profile(self, goal: Goal) -> Profile:
        if self.edge_order is None:
            return Profile(goal.market, self.rankings)
        place = {goal.edges[edge]: -number for number, edge in enumerate(self.edge_order)}
        return Profile(goal.market, self.rankings, lambda a, b: (place.get((a, b), -len(place)),))


def matrix_of(goal: Goal, weights: Sequence[int]) -> list[list[int]]:
    """Weights by place as a symmetric matrix over all agents."""
    matrix = [[0] * goal.market.size for _ in goal.market.agents]
    for (a, b), weight in zip(goal.edges, weights, strict=True):
        matrix[a][b] = matrix[b][a] = weight
    return matrix


def unlisted(goal: Goal, rankings: Rankings) -> set[int]:
    """The edges that a reporter at either end leaves out. They weigh nothing."""
    market, at = goal.market, goal.index
    return {
        at[agent, other]
        for agent in market.reporters
        for other in set(market.options(agent)).difference(rankings[agent])
    }


def comparisons(goal: Goal, rankings: Rankings, tiers: Rankings | None = None) -> list[Comparison]:
    """What the rankings say about the edges that both ends list. A tier's edges weigh the same."""
    zeros, found = unlisted(goal, rankings), []
    for agent, ranking in enumerate(rankings):
        edges = (goal.index[agent, other] for other in ranking)
        ranked = zip(edges, tiers[agent] if tiers else count(), strict=False)
        for (e, tier), (f, next_tier) in pairwise(each for each in ranked if each[0] not in zeros):
            found += [(e, f), (f, e)] if tier == next_tier else [(e, f)]
    return found


class Recorder:
    """A profile that notes what its answers say about the weights."""

    def __init__(self, goal: Goal, profile: Profile) -> None:
        self._goal, self._profile = goal, profile
        self._answers: dict[tuple[int, frozenset[int | None]], int | None] = {}
        self._edge_answers: dict[frozenset[int], int | None] = {}

    def preferences(self) -> Preferences:
        return _Noted(self)

    def profile(self) -> Profile:
        return self._profile

    def finish(self) -> None:
        """A profile has no replay to check."""

    @property
    def read_edges(self) -> bool:
        return bool(self._edge_answers)

    def top(self, agent: int, among: frozenset[int | None]) -> int | None:
        if (agent, among) not in self._answers:
            self._answers[agent, among] = self._profile.top(agent, among)
        return self._answers[agent, among]

    def top_edge(self, among: frozenset[int]) -> int | None:
        if among not in self._edge_answers:
            self._edge_answers[among] = self._profile.top_edge(among)
        return self._edge_answers[among]

    def comparisons(self) -> list[Comparison]:
        """All that the weights must respect for the answers to stay the same."""
        at, size = self._goal.index, self._goal.market.size
        groups = [
            [(agent, x) for x in (best, *among) if x is not None]
            for (agent, among), best in self._answers.items()
            if best is not None
        ]
        groups += [
            [divmod(number, size) for number in (best, *among)]
            for among, best in self._edge_answers.items()
            if best is not None
        ]
        found = {(at[g[0]], at[other]) for g in groups for other in g if g[0] in at and other in at}
        return sorted((heavier, lighter) for heavier, lighter in found if heavier != lighter)


class _Noted(Preferences):
    def __init__(self, recorder: Recorder) -> None:
        super().__init__(recorder.profile().market)
        self._recorder = recorder

    def top(self, agent: int, among: Iterable[int | None]) -> int | None:
        return self._recorder.top(agent, frozenset(among))

    def _top_edge(self, among: frozenset[int]) -> int | None:
        return self._recorder.top_edge(among)
