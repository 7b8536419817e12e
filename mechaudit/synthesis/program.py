"""The linear program of a lottery rule. HiGHS proposes; fractions confirm each of its answers."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction

from mechaudit.results.impossibility import Dominance, Weighting
from mechaudit.synthesis.effort import UndecidedError
from mechaudit.synthesis.inequalities import Columns, Form
from mechaudit.welfare import solver

# Whole factors, by the number of the inequality.
Factors = dict[int, int]
NOISE = 1e-8
# Floats are read as fractions with such denominators, before a basis is solved exactly.
_DENOMINATORS = (1_000, 100_000)
_FINEST = 2**40
_MOST_SOLVED_EXACTLY = 6_000
_SLICE_SECONDS = 1.0


class Program:
    """Chances that sum to 1 at each profile, under inequalities.

    With a ratio, it maximises `share`: the part of the optimum that is got on all weights added.
    Without, it prefers large outcomes.

    Attributes:
        share: the number of that last column.
        terms: what each inequality stands for, and `forms` its coefficients.
    """

    def __init__(self, columns: Columns, ratio: bool) -> None:
        self._columns, self._effort, self.share = columns, columns.space.effort, columns.count
        self._highs = highs = solver.maximiser(columns.count + 1, math.inf)
        highs.setOptionValue("presolve", "off")  # It would hide the proof of infeasibility.
        self._totals: list[Form] = [dict(each) for each in columns.firsts.values()]
        solver.add_rows(highs, [list(each.items()) for each in self._totals], 1, 1)
        self.terms: list[Dominance | Weighting] = []
        self.forms: list[Form] = []
        self._banned: set[int] = set()
        self.add(list(columns.dominances()))
        for column, cost in ({self.share: 1} if ratio else self._sizes()).items():
            highs.changeColCost(column, cost)

    def _sizes(self) -> Form:
        columns, space = self._columns, self._columns.space
        sizes = [len(each) * space.market.kind.paired for each in space.outcomes]
        missing = [size - max(sizes) for size in sizes]
        return columns.form(*((profile, 1, missing) for profile in columns.firsts))

    def add(self, rows: Collection[tuple[Dominance | Weighting, Form]]) -> None:
        self.terms += [term for term, _ in rows]
        self.forms += [form for _, form in rows]
        solver.add_rows(self._highs, [list(form.items()) for _, form in rows], 0)

    def ban(self, columns: set[int]) -> None:
        """Hold just these columns at 0."""
        for column in columns ^ self._banned:
            self._highs.changeColBounds(column, 0.0, 0.0 if column in columns else math.inf)
        self._banned = columns

    def solve(self) -> list[float] | None:
        """The value of each column, or None if there seems to be no solution."""
        highs, statuses = self._highs, solver.library.HighsModelStatus
        fresh = False
        while True:
            self._effort.tick()
            highs.setOptionValue("time_limit", highs.getRunTime() + _SLICE_SECONDS)
            highs.run()
            if solver.solved(highs):
                return list(highs.getSolution().col_value)
            if highs.getModelStatus() == statuses.kInfeasible:
                return None
            if highs.getModelStatus() != statuses.kTimeLimit:
                if fresh:
                    raise UndecidedError("the solver failed on a linear program")
                highs.clearSolver()
                fresh = True

    def exact(self, point: list[float]) -> list[Fraction]:
        """The solution that these floats stand for."""
        for values in self._readings(point):
            whole, scale = solver.in_whole_numbers(values)
            if (
                min(whole) >= 0
                and not any(whole[column] for column in self._banned)
                and all(_value(total, whole) == scale for total in self._totals)
                and all(_value(form, whole) >= 0 for form in self.forms)
            ):
                return values
        raise UndecidedError("a rule that floating point found could not be made exact")

    def _readings(self, point: list[float]) -> Iterator[list[Fraction]]:
        yield from _roundings(point)
        basic, tight = self._basis()
        rows = [*((each, 1) for each in self._totals), *((each, 0) for each in self.forms)]
        solution = solver.solve_exactly(
            ({j: c for j, c in rows[row][0].items() if j in basic}, rows[row][1]) for row in tight
        )
        yield [solution.get(column, Fraction(0)) for column in range(len(point))]

    def factors(self, feasible: bool) -> Iterator[Factors]:
        """Guesses at a sum of inequalities that bounds the share, or that nothing meets."""
        duals = self._highs.getSolution().row_dual if feasible else self._highs.getDualRay()[2]
        sizes = [abs(float(each)) for each in duals[len(self._totals) :]]
        largest = max(sizes, default=0)
        used = {row: size / largest for row, size in enumerate(sizes) if size > NOISE * largest}
        for values in _roundings(list(used.values())):
            yield _whole(dict(zip(used, values, strict=True)))
        if feasible:
            yield _whole(self._exact_duals())
        yield _whole({row: Fraction(round(size * _FINEST)) for row, size in used.items()})

    def _exact_duals(self) -> dict[int, Fraction]:
        basic, tight = self._basis()
        rows, start = [*self._totals, *self.forms], len(self._totals)
        columns: dict[int, Form] = defaultdict(dict)
        for row in tight:
            for column in basic.intersection(rows[row]):
                columns[column][row] = rows[row][column]
        duals = solver.solve_exactly((c, -(j == self.share)) for j, c in columns.items())
        return {row - start: dual for row, dual in duals.items() if row >= start}

    def _basis(self) -> tuple[set[int], list[int]]:
        """Empty if it is too large to be solved in fractions."""
        self._effort.tick()
        basic, tight = solver.basis(self._highs)
        return (basic, tight) if len(basic) <= _MOST_SOLVED_EXACTLY else (set(), [])


def _value(form: Form, point: list[int]) -> int:
    return sum(amount * point[column] for column, amount in form.items())


def _roundings(floats: list[float]) -> Iterator[list[Fraction]]:
    for most in _DENOMINATORS:
        near = {x: Fraction(x).limit_denominator(most) for x in set(floats)}
        if all(abs(x - fraction) < NOISE / 10 for x, fraction in near.items()):
            yield [near[x] for x in floats]


def _whole(factors: Mapping[int, Fraction]) -> Factors:
    positive = {row: factor for row, factor in factors.items() if factor > 0}
    whole, _ = solver.in_whole_numbers(positive.values())
    common = math.gcd(*whole)
    return {row: factor // common for row, factor in zip(positive, whole, strict=True)}
