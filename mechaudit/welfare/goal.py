"""What a ratio is taken over: the outcomes that the optimum may choose, and the weights allowed.

A `Goal` is one problem at one size, such as "two pairs among five agents". It numbers the pairs of
agents that have a weight, its *edges*. Everywhere in this package, weights and chances are lists in
that order, and an outcome is the tuple of its edges' *places* in it:

>>> from mechaudit.problems import market_of
>>> goal = goal_of(market_of("matching", 4))
>>> goal.edges
((0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3))
>>> [goal.places(outcome) for outcome in goal.outcomes()]
[(0, 5), (1, 4), (2, 3)]

So welfare is linear in the weights, whatever the problem. Edges are quadratic in the number of
agents and outcomes exponential, so both are listed only when asked for.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, islice, product
from typing import Any

from mechaudit.model.errors import InputError
from mechaudit.model.market import Edge, Market, Outcome
from mechaudit.problems import BUILT_IN
from mechaudit.problems.listed import ListedProblem, Size, Twins

_DEEPEST_LISTING = 300


@dataclass(frozen=True)
class Goal:
    """A market and the size of its optimum. Build one with `goal_of`, which validates."""

    market: Market
    size: Size

    @property
    def problem(self) -> str:
        return self.market.problem

    @cached_property
    def kind(self) -> ListedProblem[Any]:
        return measured_problem(self.market)

    @property
    def count(self) -> int:
        """How many pairs, members, stops or clusters there are."""
        return self.size if isinstance(self.size, int) else len(self.size)

    @property
    def clusters(self) -> tuple[int, ...]:
        return () if isinstance(self.size, int) else self.size

    @property
    def edge_count(self) -> int:
        market = self.market
        return market.n * market.m if market.bipartite else math.comb(market.n, 2)

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """Every pair that has a weight, the lower agent first."""
        market = self.market
        if market.bipartite:
            return tuple(product(market.left, market.right))
        return tuple(combinations(market.agents, 2))

    @cached_property
    def index(self) -> dict[Edge, int]:
        """The place of a pair in `edges`, whichever way round it is given."""
        places = {edge: place for place, edge in enumerate(self.edges)}
        return places | {(b, a): place for (a, b), place in places.items()}

    def edges_of(self, outcome: Outcome) -> Iterable[Edge]:
        """The pairs whose weights make up the outcome's welfare."""
        return self.kind.edges(outcome, self.market)

    def places(self, outcome: Outcome) -> tuple[int, ...]:
        """`edges_of`, as sorted places in `edges`."""
        return tuple(sorted(map(self.index.__getitem__, self.edges_of(outcome))))

    def describe(self) -> str:
        """The optimum in words, to follow "the best".

        >>> from mechaudit.problems import market_of
        >>> goal_of(market_of("clustering", 5), (2, 3)).describe()
        'clustering of sizes 3, 2'
        """
        return self.kind.describe_size(self.market, self.size)

    def outcomes(self, twins: Twins = ()) -> Iterator[Outcome]:
        """Every outcome of full size, once; with `twins`, once up to swapping twins.

        Weights are never negative, so no smaller matching is better than all of these.
        """
        return self.kind.outcomes(self.market, self.size, twins)

    def few_outcomes(self, most: int, twins: Twins = ()) -> list[Outcome] | None:
        """`outcomes` as a list, or None if there are more than `most`."""
        counted = not twins and not self.market.capacities
        if self.market.size > _DEEPEST_LISTING or (counted and self.outcome_count() > most):
            return None
        listed = list(islice(self.outcomes(twins), most + 1))
        return listed if len(listed) <= most else None

    def outcome_count(self) -> int:
        """How many `outcomes` there are; with capacities, at most how many."""
        return self.kind.count(self.market, self.size)


def measured_problem(market: Market) -> ListedProblem[Any]:
    """The market's problem, if it is built in. The bounds rely on the symmetries of those six."""
    for each in BUILT_IN:
        if each is market.kind:
            return each
    known = ", ".join(each.name for each in BUILT_IN)
    raise InputError(f"no optimum is known for the {market.problem} problem, only for {known}")


def goal_of(market: Market, size: int | Sequence[int] | None = None) -> Goal:
    """The goal with this many pairs or members, or with these clusters or this many equal ones."""
    return Goal(market, measured_problem(market).chosen_size(market, size))
