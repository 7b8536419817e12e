"""Linear and integer programs: HiGHS, and the exact algebra that turns its answers into proofs.

HiGHS works in floating point, so an answer of `LinearProgram.solve` is a proposal. Whoever needs a
proof has three tools, from the cheapest to the surest:

1. Round `values` or `duals`, and test the constraints in whole numbers.
2. Solve the equations of the solver's basis in fractions: `exact_values` and `exact_duals`. That
   is Gaussian elimination, cubic in the size of the basis at worst. The basis may be wrong, so the
   result must be tested too.
3. Go on from that basis with `ExactSimplex`, which needs no test and is far slower.

A row is a linear form, given as (variable, coefficient) pairs. To maximise x + y with
2x + y <= 1 and x + 2y <= 1:

>>> program = LinearProgram([1, 1])
>>> program.add_rows([[(0, -2), (1, -1)], [(0, -1), (1, -2)]], least=-1)
>>> program.solve(), program.exact_values()
('optimal', [Fraction(1, 3), Fraction(1, 3)])

This is the only module that knows highspy, and it imports it when the first program is made.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from operator import mul
from typing import Any, Literal

# A linear form. Its coefficients are of any kind of number, but whole for the exact methods.
Terms = Collection[tuple[int, Any]]
WholeTerms = tuple[tuple[int, int], ...]
Status = Literal["optimal", "infeasible", "out of time", "failed"]

_STATUSES: dict[str, Status] = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kTimeLimit": "out of time",
}


class LinearProgram:
    """Maximises the sum of `gains[j] * x[j]`, with each x[j] from `lower` to `upper`.

    The first `integers` variables take only whole values, and such a program is solved with no gap.
    `options` go to HiGHS. The program may change between solves, and a linear one then starts from
    its last basis.

    Attributes:
        rows: the forms that were added, in order.
        status: how the last solve ended.
    """

    def __init__(
        self,
        gains: Sequence[float],
        *,
        lower: float = 0.0,
        upper: float = 1.0,
        integers: int = 0,
        **options: object,
    ) -> None:
        import highspy

        library: Any = highspy  # Its stubs are incomplete, and differ between releases.
        self._library, self._highs = library, library.Highs()
        self._variables, self._integers = list(range(len(gains))), integers
        self.rows: list[Terms] = []
        self._least: list[int] = []
        self.status: Status = "failed"
        for name, value in {"output_flag": False, "mip_rel_gap": 0.0, **options}.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(len(gains), [lower] * len(gains), [upper] * len(gains))
        self._highs.changeObjectiveSense(library.ObjSense.kMaximize)
        self.set_gains(gains)
        if integers:
            self._highs.changeColsIntegrality(integers, self._variables[:integers], [1] * integers)
            # Python sees Ctrl-C only while it runs, so the solver must call back now and then.
            self._highs.cbMipInterrupt.subscribe(lambda _: None)

    def set_gains(self, gains: Sequence[float]) -> None:
        self._highs.changeColsCost(len(gains), self._variables, gains)

    def set_bounds(self, variable: int, lower: float, upper: float) -> None:
        self._highs.changeColBounds(variable, lower, upper)

    def add_rows(self, rows: Sequence[Terms], least: int, most: float = math.inf) -> None:
        """Keep each of the forms between `least` and `most`."""
        if rows:
            starts = [0, *accumulate(map(len, rows))]
            variables = [variable for row in rows for variable, _ in row]
            values = [float(value) for row in rows for _, value in row]
            bounds = [least] * len(rows), [most] * len(rows)
            self._highs.addRows(len(rows), *bounds, starts.pop(), starts, variables, values)
            self.rows += rows
            self._least += bounds[0]

    def keep_rows(self, count: int) -> None:
        """Drop all rows but the first `count`."""
        dropped = list(range(count, len(self.rows)))
        self._highs.deleteRows(len(dropped), dropped)
        del self.rows[count:], self._least[count:]

    def solve(self, seconds: float | None = None, *, afresh: bool = False) -> Status:
        """Solve, within `seconds`. `afresh` forgets the last basis, which may cure a failure."""
        if afresh:
            self._highs.clearSolver()
        # HiGHS counts the time of a linear program over all its solves.
        spent = 0.0 if self._integers else self._highs.getRunTime()
        self._highs.setOptionValue("time_limit", math.inf if seconds is None else spent + seconds)
        self._highs.run()
        self.status = _STATUSES.get(self._highs.getModelStatus().name, "failed")
        return self.status

    @property
    def finished(self) -> bool:
        """Whether the last solve found the optimum, or that there is no solution."""
        return self.status in ("optimal", "infeasible")

    @property
    def has_solution(self) -> bool:
        """Whether `values` meet the constraints. If time ran out, others may be better."""
        found = self._highs.getInfo().primal_solution_status
        return bool(found == self._library.kSolutionStatusFeasible)

    def values(self) -> list[float]:
        return list(self._highs.getSolution().col_value)

    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    def bound(self) -> float:
        """For an integer program, an objective that no solution exceeds."""
        known = self.has_solution and self.status in ("optimal", "out of time")
        return float(self._highs.getInfo().mip_dual_bound) if known else math.inf

    def duals(self, *, ray: bool = False) -> Sequence[float]:
        """A multiplier for each row. With `ray`, those that show the program to be infeasible."""
        duals: Sequence[float] = (
            self._highs.getDualRay()[2] if ray else self._highs.getSolution().row_dual
        )
        return duals

    def basis(self) -> tuple[set[int], list[int]]:
        """The basic variables of the last solution, and the rows that hold with equality."""
        found, basic = self._highs.getBasis(), self._library.HighsBasisStatus.kBasic
        columns = {place for place, status in enumerate(found.col_status) if status == basic}
        return columns, [place for place, status in enumerate(found.row_status) if status != basic]

    def exact_values(self) -> list[Fraction]:
        """The vertex of the basis, if all bounds are whole and tight rows are at their `least`."""
        basic, tight = self.basis()
        ends = [0 if j in basic else round(value) for j, value in enumerate(self.values())]
        solution = solve_exactly(
            (
                {j: c for j, c in self.rows[row] if j in basic},
                self._least[row] - sum(c * ends[j] for j, c in self.rows[row]),
            )
            for row in tight
        )
        return [solution.get(j, Fraction(end)) for j, end in enumerate(ends)]

    def exact_duals(self, gains: Sequence[int]) -> dict[int, Fraction]:
        """Multipliers y, by tight row, such that gains + A'y is 0 at each basic variable.

        `gains` are the program's own, or any multiple of them that is whole.
        """
        basic, tight = self.basis()
        columns: dict[int, dict[int, int]] = defaultdict(dict)
        for row in tight:
            terms = dict(self.rows[row])
            for j in basic.intersection(terms):
                columns[j][row] = terms[j]
        return solve_exactly((column, -gains[j]) for j, column in columns.items())


# --------------------------------------------------------------------------------------------------
# Exact algebra


def solve_exactly(
    equations: Iterable[tuple[Mapping[int, Fraction | int], Fraction | int]],
) -> dict[int, Fraction]:
    """A solution of sparse equations (terms, right side) by elimination. Free variables are 0.

    An equation that contradicts earlier ones is skipped, so callers check what they get.

    >>> solve_exactly([({0: 1, 1: 1}, 1), ({0: 2, 1: -1}, 0)])
    {1: Fraction(2, 3), 0: Fraction(1, 3)}
    """
    pivots: list[tuple[int, dict[int, Fraction], Fraction]] = []
    for given, right in sorted(equations, key=lambda equation: len(equation[0])):
        terms, value = {j: Fraction(c) for j, c in given.items() if c}, Fraction(right)
        for variable, others, constant in pivots:
            if factor := terms.pop(variable, None):
                value -= factor * constant
                for j, c in others.items():
                    terms[j] = terms.get(j, 0) - factor * c
                    if not terms[j]:
                        del terms[j]
        if terms:
            variable = min(terms)
            lead = terms.pop(variable)
            pivots.append((variable, {j: c / lead for j, c in terms.items()}, value / lead))
    solution: dict[int, Fraction] = {}
    for variable, others, constant in reversed(pivots):
        solution[variable] = constant - sum(c * solution.get(j, 0) for j, c in others.items())
    return solution


def in_whole_numbers(values: Iterable[Fraction | int]) -> tuple[list[int], int]:
    """Numerators over the least common denominator, and that denominator."""
    listed = list(values)
    scale = math.lcm(*{value.denominator for value in listed})
    return [value.numerator * (scale // value.denominator) for value in listed], scale


def lowest_terms(values: Collection[int]) -> list[int]:
    """Whole numbers, not all 0, divided by their greatest common divisor."""
    common = math.gcd(*values)
    return [value // common for value in values]


class ExactSimplex:
    """The simplex method on a cone, in whole numbers. It settles what floating point cannot.

    It asks whether gains . w > 0 for some w >= 0 that keeps every row at 0 or above.
    The constraints are numbered: first each variable's sign, then the rows. `_rays` spans the cone
    that a basis of them cuts out, which holds the true cone. Variables in `zeros` stay at 0.
    """

    def __init__(self, rows: Sequence[Terms], width: int, zeros: Collection[int] = ()) -> None:
        self._width = width
        self._forms: list[Terms] = [*(((j, 1),) for j in range(width)), *rows]
        self._rays = {
            j: [int(i == j) for i in range(width)] for j in range(width) if j not in zeros
        }

    def start_at(self, basic: Collection[int], tight: Iterable[int]) -> None:
        """Let tight rows replace the signs of basic variables. Any guess is sound."""
        for form in (self._width + row for row in tight):
            open_signs = (j for j in self._rays if j in basic and self._at(form, self._rays[j]))
            if (sign := next(open_signs, None)) is not None:
                self._swap(sign, form)

    def gain(
        self, gains: Sequence[int], tick: Callable[[], None] = lambda: None
    ) -> list[int] | None:
        """Such a w, or None if there is none. Taking the lowest numbers ends it (Bland).

        >>> at_most_half = [((0, -2), (1, 1))]
        >>> [ExactSimplex(at_most_half, 2).gain(gains) for gains in ([3, -1], [2, -1])]
        [[1, 2], None]
        """
        while True:
            tick()
            gaining = [form for form, ray in self._rays.items() if sum(map(mul, gains, ray)) > 0]
            if not gaining:
                return None
            ray = self._rays[min(gaining)]
            broken = (form for form in range(len(self._forms)) if self._at(form, ray) < 0)
            if (form := next(broken, None)) is None:
                return ray
            self._swap(min(gaining), form)

    def basis_rows(self) -> list[int]:
        """After `gain` gave None, rows that suffice to prove it."""
        return [form - self._width for form in self._rays if form >= self._width]

    def _at(self, form: int, ray: Sequence[int]) -> int:
        return sum(c * ray[j] for j, c in self._forms[form])

    def _swap(self, old: int, new: int) -> None:
        pivot = self._rays.pop(old)
        if self._at(new, pivot) < 0:
            pivot = [-x for x in pivot]
        height = self._at(new, pivot)
        for form, ray in self._rays.items():
            if excess := self._at(new, ray):
                moved = [x * height - p * excess for x, p in zip(ray, pivot, strict=True)]
                self._rays[form] = lowest_terms(moved)
        self._rays[new] = pivot
