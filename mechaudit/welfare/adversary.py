"""The weights on which a lottery does worst, by linear programs whose answers are checked exactly.

OPT / E[ALG] exceeds r on some weights w exactly if (O - r x) . w > 0 for some outcome O, where x
holds the mechanism's chance of each edge. The weights form a cone {w >= 0 : A w >= 0}, so either
such a w exists, or some y >= 0 has O - r x + A'y <= 0 (Farkas). HiGHS proposes one or the other,
and whole numbers confirm it, or else decide alone. Raising r to the ratio of each w found ends at
the worst (Dinkelbach). So both answers are proofs: weights that are returned lie in the cone and
have the stated ratio, and None means that no weights are worse.

Let a mechanism match 0-1 and 2-3 (edges 0 and 5), knowing only that 0-1 is at least as heavy as 0-2
and 1-3 (edges 1 and 4). The matching of those two can be twice as good, and no more:

>>> from mechaudit.model.problems import market_of
>>> from mechaudit.model.goal import goal_of
>>> adversary = Adversary(goal_of(market_of("matching", 4)), WeightClass(metric=False))
>>> adversary.know([(0, 1), (0, 4)])
>>> greedy = Chances.of([1, 0, 0, 0, 0, 1])
>>> adversary.worsen(greedy, (1, 4), Fraction(1))[0], adversary.worsen(greedy, (1, 4), Fraction(2))
(Fraction(2, 1), None)

Each outcome costs one program, and one more for each rise of r. `Adversary.sweep` pays that for
every outcome and is exact. `LocalSearch` tries a few promising ones, and gives a lower bound.
"""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, pairwise
from operator import mul
from typing import NamedTuple

import numpy as np

from mechaudit.model.errors import InputError
from mechaudit.model.goal import Goal, WeightClass
from mechaudit.model.linear_program import (
    ExactSimplex,
    LinearProgram,
    in_whole_numbers,
    lowest_terms,
)
from mechaudit.model.problems import Interchangeable
from mechaudit.model.profile import Profile, Rankings
from mechaudit.results.ratio import quotient
from mechaudit.results.values import Ratio
from mechaudit.welfare.optimum import good_outcome

# A fraction, or `math.inf`.
# (heavier, lighter): two places in `Goal.edges`. They may tie.
Comparison = tuple[int, int]
# A ratio, and weights on which some outcome is that far ahead of the lottery.
RatioAndWeights = tuple[Ratio, list[int]]

# With more forms than this, each is added only once a solution breaks it.
_MOST_EAGER_ROWS = 700
_LARGEST_COST = 1024
_NOISE = 1e-7
# Multipliers and weights are tried with these denominators before a basis is solved exactly.
_DENOMINATORS = (12, 720720)


class Chances(NamedTuple):
    """The chance of each of `Goal.edges`, as numerators over one denominator."""

    numerators: tuple[int, ...]
    denominator: int

    @classmethod
    def of(cls, chances: Iterable[Fraction | int]) -> "Chances":
        numerators, denominator = in_whole_numbers(chances)
        return cls(tuple(numerators), denominator)

    def ratio(self, outcome: Iterable[int], weights: Sequence[int]) -> Ratio:
        """The weight of the edges in `outcome`, over the expected weight."""
        best = sum(weights[edge] for edge in outcome) * self.denominator
        return quotient(best, sum(map(mul, self.numerators, weights)))


class Adversary:
    """Chooses weights from a class, subject to comparisons that `know` sets.

    Attributes:
        used: after `beat` gave None, the comparisons that the proof rests on.
        programs: how many linear programs were solved.
    """

    def __init__(
        self,
        goal: Goal,
        weights: WeightClass,
        tick: Callable[[], None] = lambda: None,
        zeros: Iterable[int] = (),
    ) -> None:
        self.goal, self.tick = goal, tick
        self.used: list[Comparison] = []
        self.programs = 0
        self._width = goal.edge_count + 1  # The last variable is the lightest weight.
        self._program = LinearProgram([0.0] * self._width, presolve="off")
        self._zeros = frozenset(zeros)
        for edge in self._zeros:
            self._program.set_bounds(edge, 0.0, 0.0)
        self._forms = weights.rows(goal)
        padded = [row + ((0, 0),) * (4 - len(row)) for row in self._forms]
        self._table = np.array(padded, dtype=np.int64).reshape(-1, 4, 2)
        self._lazy = len(self._forms) > _MOST_EAGER_ROWS
        self._program.add_rows([] if self._lazy else self._forms, 0)
        self._fixed = len(self._program.rows)
        self._known: list[Comparison] = []

    def know(self, comparisons: Iterable[Comparison]) -> None:
        """Replace the comparisons that the weights must respect."""
        self._program.keep_rows(self._fixed)
        self._known = list(comparisons)
        rows = [((heavier, 1), (lighter, -1)) for heavier, lighter in self._known]
        self._program.add_rows(rows, 0)

    def sweep(
        self, chances: Chances, outcomes: Iterable[Sequence[int]], ratio: Ratio
    ) -> Iterator[RatioAndWeights]:
        """Ever worse weights than `ratio`, ending with the worst against any of `outcomes`."""
        for outcome in outcomes:
            if ratio == math.inf:
                return
            if found := self.worsen(chances, outcome, ratio):
                yield found
                ratio = found[0]

    def worsen(
        self, chances: Chances, outcome: Sequence[int], ratio: Ratio
    ) -> RatioAndWeights | None:
        """The weights on which `outcome` is furthest ahead, if that is by more than `ratio`."""
        found = None
        while isinstance(ratio, Fraction):
            gains = [-ratio.numerator * chance for chance in chances.numerators]
            for edge in outcome:
                gains[edge] += ratio.denominator * chances.denominator
            weights = self.beat(gains)
            if weights is None:
                break
            ratio = chances.ratio(outcome, weights)
            found = ratio, weights
        return found

    def beat(self, gains: Sequence[int]) -> list[int] | None:
        """Whole weights w with gains . w > 0, or None if there are none.

        The solver's word is never taken. Its weights or its multipliers must pass a test in whole
        numbers, and if neither do, the exact simplex method decides.
        """
        self.used = []
        if max(gains) <= 0:
            return None
        gains = [*lowest_terms(gains), 0]
        largest = max(map(abs, gains))
        self._program.set_gains([gain * _LARGEST_COST / largest for gain in gains])
        self.programs += 1
        point = self._solve()
        if point is None and self._bounded(gains, largest):
            return None
        for weights in self._vertices(point or self._program.values()):
            if sum(map(mul, gains, weights)) > 0 and self._allowed(weights):
                return lowest_terms(weights[:-1])
        return None if self._bounded(gains, largest) else self._decide(gains)

    def _decide(self, gains: Sequence[int]) -> list[int] | None:
        """`beat` without floating point, from the solver's basis."""
        rows = [*self._program.rows, *(self._forms if self._lazy else [])]
        simplex = ExactSimplex(rows, self._width, self._zeros)
        simplex.start_at(*self._program.basis())
        weights = simplex.gain(gains, self.tick)
        if weights is None:
            self._rest_on(simplex.basis_rows())
        return weights and lowest_terms(weights[:-1])

    def _solve(self) -> list[float] | None:
        """The best weights, if they seem to gain anything.

        Weights are at most 1, which bounds the program and loses nothing in a cone. If the forms
        are many, those that the solution breaks most are added, until it breaks none.
        """
        program = self._program
        while True:
            self.tick()
            if program.solve() != "optimal":
                program.solve(afresh=True)
            if program.objective() <= _NOISE:
                return None
            point = program.values()
            if not self._lazy or program.status != "optimal":
                return point
            slack = self._slack(np.array(point))
            worst = np.argsort(slack, kind="stable")[: self._width]
            broken = [self._forms[place] for place in worst if slack[place] < -10 * _NOISE]
            if set(program.rows).issuperset(broken):
                return point
            program.add_rows(broken, 0)

    def _slack(self, weights: np.ndarray) -> np.ndarray:
        slack: np.ndarray = (weights[self._table[:, :, 0]] * self._table[:, :, 1]).sum(axis=1)
        return slack

    def _allowed(self, weights: Sequence[int]) -> bool:
        """Whether whole weights lie in the cone."""
        return (
            min(weights) >= 0
            and not any(weights[edge] for edge in self._zeros)
            and all(weights[heavier] >= weights[lighter] for heavier, lighter in self._known)
            and bool((self._slack(_array(weights)) >= 0).all())
        )

    def _vertices(self, point: Sequence[float]) -> Iterable[list[int]]:
        """Whole weights in proportion to the solution: by rounding, and then from its basis."""
        for denominator in _DENOMINATORS:
            scaled = [value * denominator for value in point]
            if all(abs(value - round(value)) < 1e-4 for value in scaled):
                yield list(map(round, scaled))
        yield in_whole_numbers(self._program.exact_values())[0]

    def _bounded(self, gains: Sequence[int], largest: int) -> bool:
        """Whether the solver's multipliers prove that no weights gain. Sets `used`."""
        duals = np.abs(self._program.duals())
        active = np.flatnonzero(duals > 1e-11).tolist()
        for denominator in _DENOMINATORS if largest < 2**50 else ():
            scale = denominator * largest / _LARGEST_COST
            rounded = {row: round(float(duals[row]) * scale) for row in active}
            if self._proves(gains, rounded, denominator):
                return True
        return self._proves(gains, self._program.exact_duals(gains), 1)

    def _proves(
        self, gains: Sequence[int], multipliers: Mapping[int, Fraction | int], denominator: int
    ) -> bool:
        """Whether y = multipliers / denominator is non-negative and has gains + A'y <= 0."""
        totals: list[Fraction | int] = [gain * denominator for gain in gains]
        for row, multiplier in multipliers.items():
            if multiplier < 0:
                return False
            for j, c in self._program.rows[row]:
                totals[j] += c * multiplier
        if any(total > 0 and j not in self._zeros for j, total in enumerate(totals)):
            return False
        self._rest_on(row for row, multiplier in multipliers.items() if multiplier)
        return True

    def _rest_on(self, rows: Iterable[int]) -> None:
        known = range(self._fixed, self._fixed + len(self._known))
        self.used = [self._known[row - self._fixed] for row in rows if row in known]


def _array(weights: Sequence[int]) -> np.ndarray:
    """In machine words only where no form can overflow them."""
    return np.array(weights, dtype=np.int64 if max(weights) < 2**40 else object)


# --------------------------------------------------------------------------------------------------
# Local search over outcomes, for when they are too many to try all


_MOST_TABLED = 3_000


class LocalSearch:
    """Alternates: the worst weights for an outcome, then the best outcome for those weights."""

    def __init__(self, adversary: Adversary, rng: random.Random) -> None:
        self.adversary, self.rng = adversary, rng
        self._goal: Goal = adversary.goal
        listed = self._goal.few_outcomes(_MOST_TABLED)
        self.table = [self._goal.places(outcome) for outcome in listed or ()]
        self._array = np.array(self.table, dtype=np.intp)

    def good(self, weights: Sequence[float]) -> tuple[int, ...]:
        """A heavy outcome, with ties broken at random."""
        top = max(weights) or 1
        shaken = [weight / top + self.rng.random() * 1e-4 for weight in weights]
        if self.table:
            return self.table[int(np.array(shaken)[self._array].sum(axis=1).argmax())]
        matrix = np.zeros((self._goal.market.size,) * 2)
        low, high = np.array(self._goal.edges).T
        matrix[low, high] = matrix[high, low] = shaken
        return self._goal.places(good_outcome(self._goal, matrix))

    def unlikely(self, chances: Chances) -> tuple[int, ...]:
        """A random outcome that tends to avoid the lottery's edges."""
        aversion, rng = 4 * self.rng.random(), self.rng
        avoided = [1 - chance / chances.denominator for chance in chances.numerators]
        return self.good([rng.random() + aversion * each for each in avoided])

    def climb(self, chances: Chances, start: list[int], tries: int) -> Iterator[RatioAndWeights]:
        """Ever worse weights. The first are `start`, which must be allowed."""
        outcome = self.good(start)
        ratio = chances.ratio(outcome, start) if any(start) else Fraction(0)
        yield ratio, start
        for attempt in range(tries):
            outcome = self.unlikely(chances) if attempt else outcome
            while found := self.adversary.worsen(chances, outcome, ratio):
                yield found
                ratio, outcome = found[0], self.good(found[1])
            if ratio == math.inf:
                return


# --------------------------------------------------------------------------------------------------
# Profiles, and the weights that follow them
#
# Weights follow a profile if nobody ranks a lighter edge above a heavier one. Ties are allowed, so
# the weights of one profile form a closed cone, and the worst ratio on it is attained.


@dataclass(frozen=True)
class WeightedProfile:
    """Rankings, an order on edges (heaviest first; None if unknown), and weights that they follow.

    Edges are places in `Goal.edges`. `ratio` is what the search believed; it is measured afresh.
    """

    rankings: Rankings
    edge_order: tuple[int, ...] | None
    weights: Sequence[int]
    ratio: Ratio

    def following(self, goal: Goal, weights: Sequence[int], ratio: Ratio) -> "WeightedProfile":
        """The case with new weights, and orders sorted by them. Ties stay as they were.

        So the mechanism gets the same answers, if the weights respect those that it got before.
        """
        at = goal.index
        rankings = tuple(
            tuple(sorted(ranking, key=lambda other: -weights[at[agent, other]]))
            for agent, ranking in enumerate(self.rankings)
        )
        order = self.edge_order and tuple(sorted(self.edge_order, key=lambda e: -weights[e]))
        return WeightedProfile(rankings, order, weights, ratio)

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


def interchangeable_agents(
    goal: Goal, rankings: Rankings, tiers: Rankings | None, chances: Chances | None = None
) -> Interchangeable:
    """In a one-sided market, the groups of agents with the same list and the same chances."""
    if not goal.kind.items:
        return ()
    m, groups = goal.market.m, dict[object, list[int]]()
    for a in goal.market.left:
        row = chances and chances.numerators[a * m : (a + 1) * m]
        groups.setdefault((rankings[a], tiers and tiers[a], row), []).append(a)
    return () if len(groups) == goal.market.n else list(groups.values())
