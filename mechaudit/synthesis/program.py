"""The linear program of a lottery rule. HiGHS proposes; fractions confirm each of its answers."""

import math
from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction

from mechaudit.model.linear_program import LinearProgram, in_whole_numbers, lowest_terms
from mechaudit.results.impossibility import Dominance, Weighting
from mechaudit.synthesis.effort import UndecidedError
from mechaudit.synthesis.inequalities import Columns, Form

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
        # Presolving would hide the proof of infeasibility.
        self._program = LinearProgram([0.0] * (self.share + 1), upper=math.inf, presolve="off")
        self._totals: list[Form] = [dict(each) for each in columns.firsts.values()]
        self._program.add_rows([each.items() for each in self._totals], 1, 1)
        self.terms: list[Dominance | Weighting] = []
        self.forms: list[Form] = []
        self._banned: set[int] = set()
        self.add(list(columns.dominances()))
        gains = {self.share: 1} if ratio else self._sizes()
        self._program.set_gains([gains.get(column, 0) for column in range(self.share + 1)])

    def _sizes(self) -> Form:
        columns, space = self._columns, self._columns.space
        sizes = [len(each) * space.market.kind.paired for each in space.outcomes]
        missing = [size - max(sizes) for size in sizes]
        return columns.form(*((profile, 1, missing) for profile in columns.firsts))

    def add(self, rows: Collection[tuple[Dominance | Weighting, Form]]) -> None:
        self.terms += [term for term, _ in rows]
        self.forms += [form for _, form in rows]
        self._program.add_rows([form.items() for _, form in rows], 0)

    def ban(self, columns: set[int]) -> None:
        """Hold just these columns at 0."""
        for column in columns ^ self._banned:
            self._program.set_bounds(column, 0.0, 0.0 if column in columns else math.inf)
        self._banned = columns

    def solve(self) -> list[float] | None:
        """The value of each column, or None if there seems to be no solution."""
        failures, afresh = 0, False
        while failures < 2:
            self._effort.tick()
            status = self._program.solve(_SLICE_SECONDS, afresh=afresh)
            if self._program.finished:
                return self._program.values() if status == "optimal" else None
            afresh = status == "failed"
            failures += afresh
        raise UndecidedError("the solver failed on a linear program")

    def exact(self, point: list[float]) -> list[Fraction]:
        """The solution that these floats stand for."""
        for values in self._readings(point):
            whole, scale = in_whole_numbers(values)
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
        if self._basis_is_small():
            yield self._program.exact_values()

    def factors(self, feasible: bool) -> Iterator[Factors]:
        """Guesses at a sum of inequalities that bounds the share, or that nothing meets."""
        duals = self._program.duals(ray=not feasible)
        start = len(self._totals)
        sizes = [abs(float(each)) for each in duals[start:]]
        largest = max(sizes, default=0)
        used = {row: size / largest for row, size in enumerate(sizes) if size > NOISE * largest}
        for values in _roundings(list(used.values())):
            yield _whole(dict(zip(used, values, strict=True)))
        if feasible and self._basis_is_small():
            exact = self._program.exact_duals([0] * self.share + [1])
            yield _whole({row - start: dual for row, dual in exact.items() if row >= start})
        yield _whole({row: Fraction(round(size * _FINEST)) for row, size in used.items()})

    def _basis_is_small(self) -> bool:
        """Whether it can be solved in fractions."""
        self._effort.tick()
        return len(self._program.basis()[0]) <= _MOST_SOLVED_EXACTLY


def _value(form: Form, point: list[int]) -> int:
    return sum(amount * point[column] for column, amount in form.items())


def _roundings(floats: list[float]) -> Iterator[list[Fraction]]:
    for most in _DENOMINATORS:
        near = {x: Fraction(x).limit_denominator(most) for x in set(floats)}
        if all(abs(x - fraction) < NOISE / 10 for x, fraction in near.items()):
            yield [near[x] for x in floats]


def _whole(factors: Mapping[int, Fraction]) -> Factors:
    positive = {row: factor for row, factor in factors.items() if factor > 0}
    whole, _ = in_whole_numbers(positive.values())
    return dict(zip(positive, lowest_terms(whole), strict=True))
