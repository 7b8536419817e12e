"""The linear program that picks the weights, with an exact check of each of its answers.

OPT / E[ALG] exceeds r on some weights w exactly if (O - r x) . w > 0 for some outcome O, where x
holds the mechanism's chance of each edge. The weights form a cone {w >= 0 : A w >= 0}, so either
such a w exists, or some y >= 0 has O - r x + A'y <= 0 (Farkas). HiGHS proposes one or the other,
and whole numbers confirm it, or else decide alone. Raising r to the ratio of each w found ends at
the worst (Dinkelbach).
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from operator import mul
from typing import NamedTuple

import numpy as np

from mechaudit.model.linear_program import (
    ExactSimplex,
    LinearProgram,
    in_whole_numbers,
    lowest_terms,
)
from mechaudit.welfare.cones import WeightClass
from mechaudit.welfare.goal import Goal

# A fraction, or `math.inf`.
Ratio = Fraction | float
# (heavier, lighter): two places in `Goal.edges`. They may tie.
Comparison = tuple[int, int]
# A ratio, and weights on which some outcome is that far ahead of the lottery.
Found = tuple[Ratio, list[int]]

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


def quotient(optimum: Fraction | int, welfare: Fraction | int) -> Ratio:
    """OPT / ALG. Getting nothing is unboundedly bad, unless there was nothing to get."""
    if welfare:
        return Fraction(optimum) / welfare
    return math.inf if optimum else Fraction(1)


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
    ) -> Iterator[Found]:
        """Ever worse weights than `ratio`, ending with the worst against any of `outcomes`."""
        for outcome in outcomes:
            if ratio == math.inf:
                return
            if found := self.worsen(chances, outcome, ratio):
                yield found
                ratio = found[0]

    def worsen(self, chances: Chances, outcome: Sequence[int], ratio: Ratio) -> Found | None:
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
        """Whole weights w with gains . w > 0, or None if there are none."""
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
        """The best weights, if they seem to gain anything."""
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
