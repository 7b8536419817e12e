"""Whether weights are metric, which the papers' guarantees on welfare assume."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise
from operator import add
from typing import Any

from mechaudit.inputs.instance import Instance
from mechaudit.inputs.weights import written
from mechaudit.model.exact import Number, exact

# Far more than the relative error of adding three floats.
_SLACK = 1e-12


def metric_violation(instance: Instance) -> str | None:
    """One line that names an edge heavier than a detour around it, or None if there is none.

    In one pool a detour has two edges: w(x,y) <= w(x,z) + w(z,y). Across two sides it has three:
    w(x1,y1) <= w(x1,y2) + w(x2,y2) + w(x2,y1). The test is exact and takes cubic time: floats
    clear the edges that they safely can, and whole numbers decide the rest.

    >>> weights = [[0, 5, 1], [5, 0, 2], [1, 2, 0]]
    >>> print(metric_violation(Instance(("a", "b", "c"), ((1, 2), (0, 2), (1, 0)), None, weights)))
    the weights are not metric: w(a, b) = 5 is more than w(a, c) + w(c, b) = 1 + 2
    """
    if instance.weights is None:
        return None
    left = instance.left
    rows = instance.weights if left is None else [row[left:] for row in instance.weights[:left]]
    path = _shortcut(rows, left is not None)
    if path is None:
        return None
    if left is not None:
        path = [agent + left * (step % 2) for step, agent in enumerate(path)]
    edges = [(path[0], path[-1]), *pairwise(path)]
    terms = [f"w({instance.names[a]}, {instance.names[b]})" for a, b in edges]
    values = [written(instance.weights[a][b]) for a, b in edges]
    return (
        f"the weights are not metric: {terms[0]} = {values[0]} is more than "
        f"{' + '.join(terms[1:])} = {' + '.join(values[1:])}"
    )


def _shortcut(rows: Sequence[Sequence[Number]], two_sides: bool) -> list[int] | None:
    """A path that is lighter than the edge between its ends, as row and column numbers."""

    @cache
    def whole() -> list[list[int]]:
        return _whole_numbers(rows)

    @cache
    def through_columns(a: int) -> list[int]:
        return [min(map(add, whole()[a], other)) for other in whole()]

    for a, b in _suspects(rows, two_sides):
        w = whole()
        first = through_columns(a) if two_sides else w[a]
        detours = list(map(add, first, (row[b] for row in w) if two_sides else w[b]))
        if min(detours) < w[a][b]:
            c = detours.index(min(detours))
            if not two_sides:
                return [a, c, b]
            return [a, list(map(add, w[a], w[c])).index(first[c]), c, b]
    return None


def _suspects(rows: Sequence[Sequence[Number]], two_sides: bool) -> Iterator[tuple[int, int]]:
    """Every edge that floating point cannot show to be at most as heavy as all its detours."""
    import numpy as np

    w, slack = _floats(rows)
    if not two_sides:
        np.fill_diagonal(w, np.inf)
    if w.max(where=np.isfinite(w), initial=0) * (1 + slack) <= (3 if two_sides else 2) * w.min():
        return
    for a, row in enumerate(w):
        if two_sides:
            first = (w + row).min(axis=1)
            first[a] = np.inf
            start, detours = 0, (first[:, None] + w).min(axis=0)
        else:
            start, detours = a + 1, (w[a + 1 :] + row).min(axis=1)
        for b in np.flatnonzero(row[start:] * (1 + slack) > detours):
            yield a, start + int(b)


def _floats(rows: Sequence[Sequence[Number]]) -> tuple[Any, float]:
    """The weights up to scale, and the slack that sums of them need: none if they are whole."""
    import numpy as np

    if any(Fraction in set(map(type, row)) for row in rows):
        whole = _whole_numbers(rows)
        if max(map(max, whole)) < 10**15:
            return np.array(whole, dtype=float), 0.0
        return np.array(rows, dtype=float), _SLACK
    w = np.array(rows, dtype=float)
    for scale in (10.0**digits for digits in range(16)):
        if w.max() * scale < 1e15 and all((np.rint(r * scale) / scale == r).all() for r in w):
            return np.rint(w * scale), 0.0
    return w, _SLACK


def _whole_numbers(rows: Sequence[Sequence[Number]]) -> list[list[int]]:
    """The exact weights, times their common denominator."""
    convert = lru_cache(maxsize=None, typed=True)(exact)
    fractions = [list(map(convert, row)) for row in rows]
    scale = math.lcm(*{each.denominator for row in fractions for each in row})
    return [[each.numerator * (scale // each.denominator) for each in row] for row in fractions]
