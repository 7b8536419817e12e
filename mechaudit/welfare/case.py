"""Profiles, and the weights that follow them

Weights follow a profile if nobody ranks a lighter edge above a heavier one. Ties are allowed, so
the weights of one profile form a closed cone, and the worst ratio on it is attained.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count, pairwise

from mechaudit.model.errors import InputError
from mechaudit.model.profile import Profile, Rankings
from mechaudit.problems.listed import Twins
from mechaudit.welfare.adversary import Adversary, Chances, Comparison, Ratio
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


def plain_weights(adversary: Adversary, zeros: set[int]) -> list[int]:
    """Some allowed weights that are not all zero."""
    count = adversary.goal.edge_count
    weights = adversary.beat([1] * count) if zeros else [1] * count
    if weights is None:
        raise InputError(
            "pairs left off a list weigh nothing, which here forces every weight to be 0; "
            "try --weights any"
        )
    return weights


def twins_of(
    goal: Goal, rankings: Rankings, tiers: Rankings | None, chances: Chances | None = None
) -> Twins:
    """In a one-sided market, the groups of agents with the same list and the same chances."""
    if not goal.kind.items:
        return ()
    m, groups = goal.market.m, dict[object, list[int]]()
    for a in goal.market.left:
        row = chances and chances.numerators[a * m : (a + 1) * m]
        groups.setdefault((rankings[a], tiers and tiers[a], row), []).append(a)
    return () if len(groups) == goal.market.n else list(groups.values())
