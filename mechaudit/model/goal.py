"""What a ratio is taken over: the outcomes that the optimum may choose, and the weights allowed.

A `Goal` is one problem at one size, such as "two pairs among five agents". It numbers the pairs of
agents that have a weight, its *edges*. Everywhere in `welfare`, weights and chances are lists in
that order, and an outcome is the tuple of its edges' *places* in it:

>>> from mechaudit.model.problems import market_of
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
from fractions import Fraction
from functools import cached_property
from itertools import combinations, islice, permutations, product
from typing import Any

from mechaudit.model.errors import InputError, unknown
from mechaudit.model.exact import exact
from mechaudit.model.linear_program import WholeTerms
from mechaudit.model.market import Edge, Market, Outcome
from mechaudit.model.problems import BUILT_IN, Interchangeable, ListedProblem, Size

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

        >>> from mechaudit.model.problems import market_of
        >>> goal_of(market_of("clustering", 5), (2, 3)).describe()
        'clustering of sizes 3, 2'
        """
        return self.kind.describe_size(self.market, self.size)

    def outcomes(self, alike: Interchangeable = ()) -> Iterator[Outcome]:
        """Every outcome of full size, once; or once up to swaps within each group of `alike`.

        Weights are never negative, so no smaller matching is better than all of these.
        """
        return self.kind.outcomes(self.market, self.size, alike)

    def few_outcomes(self, most: int, alike: Interchangeable = ()) -> list[Outcome] | None:
        """`outcomes` as a list, or None if there are more than `most`."""
        counted = not alike and not self.market.capacities
        if self.market.size > _DEEPEST_LISTING or (counted and self.outcome_count() > most):
            return None
        listed = list(islice(self.outcomes(alike), most + 1))
        return listed if len(listed) <= most else None

    def outcome_count(self) -> int:
        """How many `outcomes` there are; with capacities, at most how many."""
        return self.kind.count(self.market, self.size)


def measured_problem(market: Market) -> ListedProblem[Any]:
    """The market's problem, if it is built in. The bounds rely on the symmetries of those six."""
    market.refuse_constraints("an optimum")
    for each in BUILT_IN:
        if each is market.kind:
            return each
    known = ", ".join(each.name for each in BUILT_IN)
    raise InputError(f"no optimum is known for the {market.problem} problem, only for {known}")


def goal_of(market: Market, size: int | Sequence[int] | None = None) -> Goal:
    """The goal with this many pairs or members, or with these clusters or this many equal ones."""
    return Goal(market, measured_problem(market).chosen_size(market, size))


# --------------------------------------------------------------------------------------------------
# Classes of weights
#
# Each class is a cone, cut out by linear forms that must be at least 0: scaling the weights changes
# no ratio. Metric weights take about n**3 / 2 forms in one pool, and n**4 across two sides of n.


KINDS = ("metric", "any")
# The most pairs that one linear program takes, with the metric inequalities and without.
MOST_METRIC_EDGES, MOST_EDGES = 800, 20_000


@dataclass(frozen=True)
class WeightClass:
    """Symmetric, non-negative weights.

    Attributes:
        metric: w(x,y) <= w(x,z) + w(z,y); across two sides, the same with a detour of three edges.
        beta: no weight is more than beta times another.
        friendship: w(x,y) >= friendship * (w(x,z) + w(z,y)), in one pool of agents.
    """

    metric: bool = True
    beta: Fraction | None = None
    friendship: Fraction | None = None

    @property
    def name(self) -> str:
        return "metric" if self.metric else "any"

    def describe(self) -> str:
        kind = "metric weights" if self.metric else "non-negative weights"
        return kind if self.beta is None else f"{kind} within a factor of {self.beta}"

    def rows(self, goal: Goal) -> list[WholeTerms]:
        """The forms, over the places of `goal.edges` and one more variable, the lightest weight."""
        self.require_solvable(goal)
        rows = self._detours(goal) if self.metric else []
        if self.beta is not None:
            floor, (top, bottom) = goal.edge_count, self.beta.as_integer_ratio()
            rows += [((edge, 1), (floor, -1)) for edge in range(floor)]
            rows += [((floor, top), (edge, -bottom)) for edge in range(floor)]
        if self.friendship is not None:
            top, bottom = self.friendship.as_integer_ratio()
            rows += [((e, bottom), (f, -top), (g, -top)) for e, f, g in _triangles(goal)]
        return rows

    def require_solvable(self, goal: Goal) -> None:
        """Refuse a market whose linear programs would not end."""
        most = MOST_METRIC_EDGES if self.metric else MOST_EDGES
        if goal.edge_count > most:
            other = "--weights any, " if goal.edge_count <= MOST_EDGES else ""
            raise InputError(
                f"a worst case over {self.describe()} takes at most {most:,} pairs of agents, not "
                f"{goal.edge_count:,}; use {other}fewer agents, or an instance with weights"
            )

    @staticmethod
    def _detours(goal: Goal) -> list[WholeTerms]:
        market, at = goal.market, goal.index
        if not market.bipartite:
            return [((e, -1), (f, 1), (g, 1)) for e, f, g in _triangles(goal)]
        corners = product(permutations(market.left, 2), permutations(market.right, 2))
        return [
            ((at[a, x], -1), (at[a, y], 1), (at[b, y], 1), (at[b, x], 1))
            for (a, b), (x, y) in corners
        ]


def _triangles(goal: Goal) -> list[tuple[int, int, int]]:
    at, agents = goal.index, goal.market.agents
    return [(at[x, y], at[x, z], at[z, y]) for x, y in goal.edges for z in agents if x != z != y]


def weight_class(weights: str | None = None, beta: object = None) -> WeightClass:
    """The class for `--weights` and `--beta`. It is metric by default, unless beta is given.

    >>> weight_class(beta=1.5).describe()
    'non-negative weights within a factor of 3/2'
    """
    if weights is not None and weights not in KINDS:
        raise unknown("class of weights", weights, KINDS)
    if beta is None:
        return WeightClass(weights != "any")
    try:
        factor = exact(beta)  # type: ignore[arg-type]
    except (ValueError, ZeroDivisionError):
        factor = Fraction(0)
    if factor < 1 or max(factor.as_integer_ratio()) > 10**6:
        raise InputError(
            "beta, the heaviest weight over the lightest, must be a number from 1 to 1,000,000 "
            f"with at most six digits, not {beta}"
        )
    return WeightClass(weights == "metric", factor)
