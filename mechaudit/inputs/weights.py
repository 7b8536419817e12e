"""Weights as they are given, made exact, checked, and stored as one symmetric matrix.

Floats stand for the decimals that they print as (see `exact`), and compare rightly with each other
and with small integers. A matrix that needs any fraction or huge integer holds no floats at all,
so its entries can always be compared as they are.
"""

import math
import numbers
import re
from array import array
from collections.abc import Callable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from mechaudit.inputs.draft import Draft
from mechaudit.inputs.limits import MAX_DIGITS, MAX_EXPONENT, require_size
from mechaudit.inputs.roster import Roster, shown
from mechaudit.inputs.weight_rows import PaddedRow
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.exact import Number, exact
from mechaudit.model.phrases import counted

_DECIMAL = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,9})?")
_FRACTION = re.compile(r"([+-]?\d+) ?/ ?(0*[1-9]\d*)")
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


def as_number(value: Any) -> Number:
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


class WeightReader:
    """Validates a draft's weights. `absent[i]` holds the columns that row i has no weight for."""

    def __init__(self, draft: Draft, left: Roster, right: Roster) -> None:
        self._draft, self._left, self._right = draft, left, right
        self._pool = left is right
        self._size = len(left) if self._pool else len(left) + len(right)
        self._needs_fractions = False
        self._diagonal_seen = False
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
        self._note_diagonal()
        if not self._pool:
            return self._two_sided(rows)
        self._fill_mirrors(rows)
        rows = self._symmetric(rows, symmetrize)
        return tuple(row if isinstance(row, array) else tuple(row) for row in rows)

    def _two_sided(self, rows: list[Any]) -> tuple[Sequence[Number], ...]:
        n, size = len(self._left), self._size
        columns = (self._pack(list(column)) for column in zip(*rows, strict=True))
        padded = [PaddedRow(row, n, size) for row in rows]
        padded += [PaddedRow(column, 0, size) for column in columns]
        return tuple(padded) if size > _PACKED else tuple(map(tuple, padded))

    def _require_room(self) -> None:
        require_size(0, len(self._left) * len(self._right))
        require_size(0, self._size**2 // 4)

    def _note_diagonal(self) -> None:
        if self._diagonal_seen:
            self._draft.notes.append("diagonal ignored")

    def _row(self, number: int, given: Any) -> Any:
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
            self._diagonal_seen |= row[number] not in (None, 0, "0", "")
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
        try:
            weight = as_number(given)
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
                f"{written(entries[0])} but {self._entry(b, a)} is {written(entries[1])}; "
                "--symmetrize mean, min, max or sum makes them one, and --layout scores or "
                "ranks reads each row as that agent's own order"
            )
        if rule not in _MERGES:
            raise unknown("rule for --symmetrize", rule, _MERGES)
        self._draft.notes.append(f"a pair weighs the {rule} of its two entries")
        return _MERGES[rule]


def written(weight: Number) -> str:
    """A weight for a message."""
    return str(weight).removesuffix(".0")
