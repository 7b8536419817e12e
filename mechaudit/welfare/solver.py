"""HiGHS, and the exact linear algebra that turns its floating-point answers into proofs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from typing import Any

import highspy

# A linear form, as (variable, coefficient) pairs.
Row = tuple[tuple[int, int], ...]
Terms = Sequence[tuple[int, float]]
library: Any = highspy  # Its stubs are incomplete, and differ between releases.


def maximiser(variables: int, upper: float = 1.0) -> Any:
    """A silent program that maximises over variables from 0 to `upper`."""
    highs = library.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(variables, [0.0] * variables, [upper] * variables)
    highs.changeObjectiveSense(library.ObjSense.kMaximize)
    return highs


def add_rows(highs: Any, rows: Sequence[Terms], least: float, most: float = math.inf) -> None:
    """Keep each of the linear forms between `least` and `most`."""
    if rows:
        starts = [0, *accumulate(map(len, rows))]
        variables = [variable for row in rows for variable, _ in row]
        values = [float(value) for row in rows for _, value in row]
        bounds = [least] * len(rows), [most] * len(rows)
        highs.addRows(len(rows), *bounds, starts.pop(), starts, variables, values)


def solved(highs: Any) -> bool:
    return bool(highs.getModelStatus() == library.HighsModelStatus.kOptimal)


def basis(highs: Any) -> tuple[set[int], list[int]]:
    """The variables that are basic in the last solution, and the rows that hold with equality."""
    found, basic = highs.getBasis(), library.HighsBasisStatus.kBasic
    columns = {place for place, status in enumerate(found.col_status) if status == basic}
    return columns, [place for place, status in enumerate(found.row_status) if status != basic]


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
