"""Classes of weights

Each class is a cone, cut out by linear forms that must be at least 0: scaling the weights changes
no ratio. Metric weights take about n**3 / 2 forms in one pool, and n**4 across two sides of n.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations, product

from mechaudit.model.errors import InputError, unknown
from mechaudit.model.exact import exact
from mechaudit.model.linear_program import WholeTerms
from mechaudit.welfare.goal import Goal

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
