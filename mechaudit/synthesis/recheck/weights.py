"""Weights in a bound on the ratio: they must be of the stated class, and follow their profile."""

import math
from fractions import Fraction
from itertools import pairwise, permutations

from mechaudit.model.market import Outcome
from mechaudit.results.impossibility import Weighting
from mechaudit.results.values import Ratio
from mechaudit.synthesis.recheck.referee import GapError, Referee


class Weighed:
    """One weighting, verified.

    Attributes:
        optimum: the largest welfare of an outcome.
        needed: the welfare that a rule must exceed if its ratio is to be below the bound.
    """

    def __init__(self, referee: Referee, weighting: Weighting, bound: Ratio | None) -> None:
        self._demands, self.profile = referee.demands, weighting.profile
        label, goal = referee.label(weighting.profile), referee.demands.goal
        if bound is None or not bound or len(weighting.weights) != len(goal.edges):
            raise GapError(f"it has weights for {label} that fit no ratio of this market")
        self._weight = {edge: weighting.weights[place] for edge, place in goal.index.items()}
        self.optimum = max(map(self.welfare, goal.outcomes()))
        if not (self.optimum and self._in_class() and self._follow()):
            raise GapError(f"its weights for {label} are not of the class, or do not follow it")
        self.needed = Fraction(0) if bound == math.inf else self.optimum / Fraction(bound)

    def __str__(self) -> str:
        labels, edges = self._demands.labels, self._demands.goal.edges
        return ", ".join(f"w({labels[a]},{labels[b]})={self._weight[a, b]}" for a, b in edges)

    def welfare(self, outcome: Outcome) -> int:
        return sum(self._weight[edge] for edge in self._demands.goal.edges_of(outcome))

    def _follow(self) -> bool:
        w, lists = self._weight, enumerate(self.profile)
        return all(w[a, x] >= w[a, y] for a, ranking in lists for x, y in pairwise(ranking))

    def _in_class(self) -> bool:
        w, market, asked = self._weight, self._demands.market, self._demands.weights
        assert asked is not None
        if asked.beta is not None and max(w.values()) > asked.beta * min(w.values()):
            return False
        paths = permutations(market.agents, 4 if market.bipartite else 3) if asked.metric else ()
        detours = (path for path in paths if all(step in w for step in pairwise(path)))
        return all(w[p[0], p[-1]] <= sum(w[step] for step in pairwise(p)) for p in detours)
