"""Weights: made exact, stored as one symmetric matrix, and tested for the triangle inequality.

A weight belongs to a pair, and larger is better for both. `WeightReader` takes the rows of a draft
and gives a matrix over all agents. A weight that is given for one end holds for both; two that
differ are an error unless `--symmetrize` merges them; a pair without any has 0, and is recorded as
absent. In one pool, where "." is a blank:

    given   . 3 .        stored   0 3 0
            . . 5                 3 0 5
            . . .                 0 5 0        absent: the pair of the first and the last

Floats stand for the decimals that they print as (see `exact`), and compare rightly with each other
and with small integers. A matrix that needs any fraction or huge integer holds no floats at all,
so its entries can always be compared as they are.

A row is any sequence. Small matrices have tuples. Large ones have arrays of floats, a `_PaddedRow`
that leaves out the agent's own side, or a `SparseRow` if few pairs are given, as in an edge list.

The papers' guarantees on welfare assume metric weights. Others are read all the same, and
`metric_violation` tells a caller whether the guarantees apply.
"""

import math
import numbers
import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache, lru_cache
from itertools import pairwise
from operator import add
from typing import Any

from mechaudit.inputs.draft import (
    MAX_DIGITS,
    MAX_EXPONENT,
    QUICK_ENTRIES,
    Draft,
    Roster,
    out_of_proportion,
    require_size,
    shown,
)
from mechaudit.inputs.instance import Instance
from mechaudit.model.errors import InputError
from mechaudit.model.exact import Number, exact
from mechaudit.model.phrases import counted

# --------------------------------------------------------------------------------------------------
# Exact numbers


_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,9})?")
_FRACTION = re.compile(r"([+-]?\d+) ?/ ?(0*[1-9]\d*)")


def parse_number(text: str) -> Number:
    """The exact value of decimal or "3/7" text, as a float where one prints as that value.

    >>> [parse_number(text) for text in ("3", "0.10", "3/7", "0.10000000000000000001")]
    [3, 0.1, Fraction(3, 7), Fraction(10000000000000000001, 100000000000000000000)]
    """
    text = text.strip().replace("\u2212", "-")
    if len(text) > MAX_DIGITS:
        raise ValueError(f"longer than the limit of {MAX_DIGITS} digits")
    if text.removeprefix("-").isdecimal():
        return int(text)
    if ratio := _FRACTION.fullmatch(text):
        return Fraction(int(ratio[1]), int(ratio[2]))
    if not _DECIMAL.fullmatch(text):
        raise ValueError("not a number")
    value = Decimal(text)
    if value and abs(value.adjusted()) > MAX_EXPONENT:
        raise ValueError(f"outside the range 1e-{MAX_EXPONENT} to 1e{MAX_EXPONENT}")
    return float(text) if Decimal(repr(float(text))) == value else Fraction(value)


def _as_number(value: Any) -> Number:
    """A finite number from a Python or numpy number or from text, or a ValueError that says why."""
    if type(value) is float and abs(value) <= 10**MAX_EXPONENT:
        return value
    if isinstance(value, bool) or not isinstance(value, str | Decimal | numbers.Real):
        raise ValueError("not a number")
    if isinstance(value, numbers.Integral):
        number: Number = int(value)
    elif isinstance(value, Fraction):
        number = value
    elif str(value).lower().lstrip("+-") in ("inf", "infinity"):
        raise ValueError("not finite")
    else:
        number = parse_number(str(value))
    if abs(number) > 10 ** (MAX_EXPONENT + 1):
        raise ValueError(f"larger than the limit of 1e{MAX_EXPONENT}")
    return number


def weight_text(weight: Number) -> str:
    """A weight for a message."""
    return str(weight).removesuffix(".0")


# --------------------------------------------------------------------------------------------------
# Rows that do not store their blanks


class _CompactRow(Sequence[Any]):
    """A row that stores only some of its entries, and equals any sequence of the same values."""

    _columns: range

    def __len__(self) -> int:
        return len(self._columns)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


class SparseRow(_CompactRow):
    """A row of `length` entries: those `given` by column, and `blank` elsewhere."""

    def __init__(self, given: Mapping[int, Any], length: int, blank: Number | None = None) -> None:
        self.given, self._columns, self._blank = given, range(length), blank

    def __getitem__(self, column: Any) -> Any:
        chosen = self._columns[column]
        if isinstance(chosen, range):
            return [self.given.get(each, self._blank) for each in chosen]
        return self.given.get(chosen, self._blank)

    def __iter__(self) -> Iterator[Any]:
        row = [self._blank] * len(self)
        for column, value in self.given.items():
            row[column] = value
        return iter(row)


class _PaddedRow(_CompactRow):
    """A row of `length` entries: those `across` from column `start` on, and 0 elsewhere.

    With two sides, an agent has weights only to the other one, which may be far the smaller.
    """

    def __init__(self, across: Sequence[Number], start: int, length: int) -> None:
        self._across, self._columns = across, range(length)
        self._filled = range(start, start + len(across))

    def __getitem__(self, column: Any) -> Any:
        chosen = self._columns[column]
        if isinstance(chosen, range):
            return list(self._across) if chosen == self._filled else list(self)[column]
        return self._across[chosen - self._filled.start] if chosen in self._filled else 0

    def __iter__(self) -> Iterator[Number]:
        before, after = self._filled.start, len(self) - self._filled.stop
        return iter([*[0] * before, *self._across, *[0] * after])


# --------------------------------------------------------------------------------------------------
# The symmetric matrix

Merge = Callable[[Fraction, Fraction], Fraction]
_MERGES: dict[str, Merge] = {
    "mean": lambda x, y: (x + y) / 2,
    "min": min,
    "max": max,
    "sum": lambda x, y: x + y,
}
# Above this many agents, rows are arrays of floats, in a quarter of the memory of tuples.
_PACKED = 1024
_WHOLE_FLOATS = 2**53


class WeightReader:
    """Validates a draft's weights. `absent[i]` holds the columns that row i has no weight for."""

    def __init__(self, draft: Draft, left: Roster, right: Roster) -> None:
        self._draft, self._left, self._right = draft, left, right
        self._pool = left is right
        self._size = len(left) if self._pool else len(left) + len(right)
        self._needs_fractions = False
        self.absent: list[Sequence[int]] = []

    def matrix(self, symmetrize: str | None) -> tuple[Sequence[Number], ...]:
        """The symmetric matrix over all agents, with 0 where no weight was given."""
        given = self._draft.weights or ()
        self._require_room()
        if len(given) != len(self._left):
            agents = counted(len(self._left), "agent")
            raise InputError(f"the weights have {counted(len(given), 'row')} for {agents}")
        rows = [self._row(number, row) for number, row in enumerate(given)]
        if self._needs_fractions:
            rows = [[exact(w) if type(w) is float else w for w in row] for row in rows]
        if not self._pool:
            return self._two_sided(rows)
        self._fill_mirrors(rows)
        rows = self._symmetric(rows, symmetrize)
        return tuple(row if isinstance(row, array) else tuple(row) for row in rows)

    def _two_sided(self, rows: list[Any]) -> tuple[Sequence[Number], ...]:
        n, size = len(self._left), self._size
        columns = (self._pack(list(column)) for column in zip(*rows, strict=True))
        padded = [_PaddedRow(row, n, size) for row in rows]
        padded += [_PaddedRow(column, 0, size) for column in columns]
        return tuple(padded) if size > _PACKED else tuple(map(tuple, padded))

    def _require_room(self) -> None:
        require_size(0, len(self._left) * len(self._right))
        require_size(0, self._size**2 // 4)

    def _note_diagonal(self, value: Any) -> None:
        if value not in (None, 0, "0", "") and "diagonal ignored" not in self._draft.notes:
            self._draft.notes.append("diagonal ignored")

    def _row(self, number: int, given: Any) -> Any:
        """One row, validated, with 0 for its blanks and its diagonal.

        A row of small, plain numbers is checked in bulk. Any other is checked entry by entry.
        """
        given = given.tolist() if hasattr(given, "tolist") else given
        listed = isinstance(given, Sequence) and not isinstance(given, str)
        if not listed or len(given) != len(self._right):
            raise InputError(
                f"{self._draft.left.at(number)}the weights of {self._left.name(number)} must be "
                f"{counted(len(self._right), 'number')}, not "
                f"{len(given) if listed else shown(given)}"
            )
        row = list(given)
        if self._pool:
            self._note_diagonal(row[number])
            row[number] = 0
        kinds, absent = set(map(type, row)), array("i")
        if type(None) in kinds:
            absent.extend(column for column, weight in enumerate(row) if weight is None)
            row = [0 if weight is None else weight for weight in row]
        self.absent.append(absent)
        plain = kinds <= {int, float, type(None)} and min(row) >= 0 and max(row) < _WHOLE_FLOATS
        if not plain or math.isnan(sum(row)):
            row = [self._weight(number, column, weight) for column, weight in enumerate(row)]
        return self._pack(row)

    def _weight(self, row: int, column: int, given: Any) -> Number:
        """One entry as an exact number, or an error that names the pair."""
        try:
            weight = _as_number(given)
            if weight < 0:
                raise ValueError("negative; weights must be at least 0")
        except ValueError as why:
            entry = f"{self._draft.left.at(row)}{self._entry(row, column)}"
            raise InputError(f"{entry} is {shown(given)}, which is {why}") from None
        self._needs_fractions |= isinstance(weight, Fraction) or weight >= _WHOLE_FLOATS
        return weight

    def _pack(self, row: list[Any]) -> Any:
        return array("d", row) if self._size > _PACKED and not self._needs_fractions else row

    def _entry(self, row: int, column: int) -> str:
        return f"w({self._left.labels[row]}, {self._right.labels[column]})"

    def _fill_mirrors(self, rows: list[Any]) -> None:
        """A weight that is given once holds for both ends."""
        if not any(self.absent):
            return
        missing = [bytearray(len(rows)) for _ in rows]
        for marks, absent in zip(missing, self.absent, strict=True):
            for b in absent:
                marks[b] = 1
        for a, absent in enumerate(self.absent):
            for b in absent:
                rows[a][b] = rows[b][a]
            self.absent[a] = array("i", [b for b in absent if missing[b][a]])

    def _symmetric(self, rows: list[Any], rule: str | None) -> list[Any]:
        """The rows as they are if they are symmetric, and otherwise merged with their transpose."""
        for a, column in enumerate(zip(*rows, strict=True)):
            if tuple(rows[a]) != column:
                b = next(b for b, weight in enumerate(column) if weight != rows[a][b])
                merge = self._merge(a, b, (rows[a][b], rows[b][a]), rule)
                return [
                    [merge(exact(x), exact(y)) for x, y in zip(row, other, strict=True)]
                    for row, other in zip(rows, zip(*rows, strict=True), strict=True)
                ]
        return rows

    def _merge(self, a: int, b: int, entries: tuple[Number, Number], rule: str | None) -> Merge:
        """How to make two entries one, now that w(a, b) and w(b, a) were found to differ."""
        if rule is None:
            raise InputError(
                f"{self._draft.left.at(a)}the weights are not symmetric: {self._entry(a, b)} is "
                f"{weight_text(entries[0])} but {self._entry(b, a)} is {weight_text(entries[1])}; "
                "--symmetrize mean, min, max or sum makes them one, and --layout scores or "
                "ranks reads each row as that agent's own order"
            )
        self._draft.notes.append(f"a pair weighs the {rule} of its two entries")
        return _MERGES[rule]


def sparse_matrix(
    draft: Draft, left: Roster, right: Roster, symmetrize: str | None
) -> tuple[SparseRow, ...] | None:
    """The symmetric matrix of a large draft with sparse rows, or None to read it in full.

    Only incomplete lists can be short. Otherwise every pair is ranked, so a draft that gives next
    to none of them is refused.
    """
    rows, cells = draft.weights or (), len(left) * len(right)
    if cells <= QUICK_ENTRIES or len(rows) != len(left):
        return None
    if not all(isinstance(row, SparseRow) for row in rows):
        return None
    if draft.incomplete:
        return _SparseReader(draft, left, right).sparse(symmetrize)
    given = sum(len(row.given) for row in rows if isinstance(row, SparseRow))
    if out_of_proportion(cells, given):
        require_size(0, cells)
        raise InputError(
            f"it gives {counted(given, 'weight')}, but full lists need a matrix of {cells:,}; "
            "pass --incomplete if the pairs that are not given are ruled out"
        )
    return None


class _SparseReader(WeightReader):
    """Does what `WeightReader` does, in memory that grows only with the weights that are given."""

    def sparse(self, symmetrize: str | None) -> tuple[SparseRow, ...]:
        self._require_room()
        rows: list[dict[int, Number]] = [{} for _ in range(self._size)]
        for a, b, weight in self._given():
            rows[a][b] = weight
        if self._needs_fractions:
            rows = [{b: exact(weight) for b, weight in row.items()} for row in rows]
        for a, row in enumerate(rows):
            for b, weight in row.items():
                rows[b].setdefault(a, weight)
        pairs = ((a, b) for a, row in enumerate(rows) for b in row)
        if odd := next(((a, b) for a, b in pairs if rows[a][b] != rows[b][a]), None):
            a, b = odd
            merge = self._merge(a, b, (rows[a][b], rows[b][a]), symmetrize)
            rows = [
                {b: merge(exact(weight), exact(rows[b][a])) for b, weight in row.items()}
                for a, row in enumerate(rows)
            ]
        return tuple(SparseRow(row, self._size, 0) for row in rows)

    def _given(self) -> Iterator[tuple[int, int, Number]]:
        """Each weight off the diagonal, as (agent, agent, weight)."""
        for a, row in enumerate(self._draft.weights or ()):
            assert isinstance(row, SparseRow)
            for column, value in row.given.items():
                if self._pool and column == a:
                    self._note_diagonal(value)
                elif value is not None:
                    yield a, self._right.start + column, self._weight(a, column, value)


# --------------------------------------------------------------------------------------------------
# The triangle inequality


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
    values = [weight_text(instance.weights[a][b]) for a, b in edges]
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

    for a, b in _uncleared_edges(rows, two_sides):
        w = whole()
        first = through_columns(a) if two_sides else w[a]
        detours = list(map(add, first, (row[b] for row in w) if two_sides else w[b]))
        if min(detours) < w[a][b]:
            c = detours.index(min(detours))
            if not two_sides:
                return [a, c, b]
            return [a, list(map(add, w[a], w[c])).index(first[c]), c, b]
    return None


def _uncleared_edges(
    rows: Sequence[Sequence[Number]], two_sides: bool
) -> Iterator[tuple[int, int]]:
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
