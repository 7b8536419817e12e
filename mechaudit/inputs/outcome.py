"""An allocation that was made elsewhere, from a file or Python data to a list of named seats.

The instance is known by now, so its names show which columns say who got what. Headings decide only
where the names leave that open, and the user is asked if two readings still differ.

>>> sides = Rosters(Roster(["ann", "bo"]), Roster(["Elm", "Oak"]))
>>> seats, _ = read_outcome({"Elm": ["ann", "bo"]}, sides)
>>> [(seat.left, seat.right) for seat in seats]
[('ann', 'Elm'), ('bo', 'Elm')]

A table may have a row for each seat, for each left agent or for each right agent, or a column for
each right agent. Python data is made into such a table first.

Seats keep their names as they were written. An unknown name or an overfull school is no error of
reading: it is a finding, which `inspect` reports with its row.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from mechaudit.inputs.draft import Roster, ignored, shown
from mechaudit.inputs.files import decode, errors_from, is_path, read_bytes, split_sheet
from mechaudit.inputs.options import pick
from mechaudit.inputs.python_data import looks_like_json, parse_json
from mechaudit.inputs.tables.cells import is_unanswered, pattern_of, role, words_of
from mechaudit.inputs.tables.table import Table, TableRow, read_sheet, split_text
from mechaudit.model.errors import InputError
from mechaudit.model.lottery import Lottery
from mechaudit.model.problems import problem_named

# --------------------------------------------------------------------------------------------------
# From a file or Python data to seats


class Seat(NamedTuple):
    """A left agent and its partner as they are written, and where. One of them may be None."""

    left: str | None
    right: str | None
    place: str


class Rosters(NamedTuple):
    """The names of an instance. In one pool both are the same.

    `several` says whether a left agent may hold several partners.
    """

    left: Roster
    right: Roster
    several: bool = False

    def knows(self, name: str) -> bool:
        return self.left.find(name) is not None or self.right.find(name) is not None


Columns = Sequence[str | int]
_WRAPPERS = ("outcome", "assignment", "assignments", "allocation", "matching", "pairs", "result")
# A line that starts so is a comment, unless it starts with a name such as "# 1".
_HASH_NAME = re.compile(r"^# [^,;\t\n]*", re.MULTILINE)
_LOTTERY = "this is a lottery, not one allocation: draw from it, or audit the rule with check"


def read_outcome(
    source: Any, sides: Rosters, columns: Columns = (), encoding: str | None = None
) -> tuple[list[Seat], str]:
    """The seats as they are written, and in words how they were read."""
    if not is_path(source):
        return _from_data(source, sides, columns)
    path = os.fspath(source)
    file, sheet = split_sheet(path)
    data = read_bytes(file)
    with errors_from(path):
        if data.startswith(b"PK\x03\x04"):
            return _SeatTable(_workbook(data, sheet), sides).seats(columns)
        text = decode(data, encoding)[0]
        if looks_like_json(text) or file.lower().endswith(".json"):
            return _from_data(parse_json(text), sides, columns)
        text = _HASH_NAME.sub(lambda name: "'" * sides.knows(name[0]) + name[0], text)
        return _SeatTable(split_text(text), sides).seats(columns)


def _workbook(data: bytes, sheet: str | None) -> Table:
    try:
        table = read_sheet(data, sheet or None)
    except InputError as error:  # That flag picks the instance's sheet.
        raise InputError(str(error).replace("--sheet", "FILE#SHEET")) from None
    table.require_results()
    return table


def _from_data(data: Any, sides: Rosters, columns: Columns) -> tuple[list[Seat], str]:
    """The seats in a result of `run`, a data frame, a dict of partners, records or pairs."""
    if isinstance(data, Lottery):
        raise InputError(_LOTTERY)
    if hasattr(data, "columns"):
        data = data.to_dict("records")
    elif hasattr(data, "to_json") and hasattr(data, "outcome"):
        data = data.to_json()
    if isinstance(data, Mapping) and {"agents", "outcome", "problem"} <= data.keys():
        return _of_run(data), "the result of run"
    if isinstance(data, Mapping):
        wrappers = [key for key in _WRAPPERS if key in data and not sides.knows(key)]
        if len(wrappers) == 1:
            return _from_data(data[wrappers[0]], sides, columns)
        rows = [[key, each] for key, held in data.items() for each in _several(held) or [None]]
        return _from_rows(rows, sides, columns, headed=False)
    entries = _several(data)
    if all(isinstance(each, Mapping) for each in entries) and entries:
        keys = list(dict.fromkeys(key for each in entries for key in each))
        rows = [keys, *([each.get(key) for key in keys] for each in entries)]
        return _from_rows(rows, sides, columns, headed=True)
    if not all(isinstance(each, list | tuple) and len(each) == 2 for each in entries):
        raise InputError(
            "an outcome is a list of pairs or of records, or maps each name to its partners; "
            f"not {shown(data)}"
        )
    return _from_rows(entries, sides, columns, headed=False, left_first=True)


def _from_rows(
    rows: Sequence[Sequence[Any]], sides: Rosters, columns: Columns, **known: bool
) -> tuple[list[Seat], str]:
    if not rows:
        return [], "no seats"
    numbered = enumerate(rows, start=1 - known["headed"])
    table = Table([TableRow.of(number, map(_cell, row)) for number, row in numbered])
    return _SeatTable(table, sides, unit="entry", **known).seats(columns)


def _several(value: Any) -> list[Any]:
    many = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    return list(value) if many else [value]


def _cell(value: Any) -> str:
    return ";".join("" if each is None else str(each) for each in _several(value))


def _of_run(run: Mapping[str, Any]) -> list[Seat]:
    """The seats in the JSON of `run`, whose pairs are indices into its "agents"."""
    if not problem_named(str(run["problem"])).paired:
        raise InputError(f"this is the outcome of a {run['problem']} problem, which has no seats")
    if run["outcome"] is None:
        raise InputError(_LOTTERY)
    try:
        names = dict(enumerate(map(str, run["agents"])))
        pairs = enumerate(run["outcome"], start=1)
        return [Seat(names[a], names[b], f"pair {number}") for number, (a, b) in pairs]
    except (KeyError, TypeError, ValueError):
        raise InputError('its "outcome" is not pairs of indices into its "agents"') from None


# --------------------------------------------------------------------------------------------------
# Which columns say who got what


_NOBODY = re.compile(
    r"(?:un|not )(?:assigned|matched|placed|allocated|admitted|offered|seated)|nobody|rejected|"
    r"no (?:school|seat|place|match|offer)|(?:on (?:the )?)?wait(?:ing)?[ -]?list(?:ed)?|waiting"
)
_LEFT = re.compile(r"\b(?:student|pupil|child|applicant|resident|agent|person|left)s?\b")
_RIGHT = re.compile(r"\b(?:school|college|hospital|project|course|house|item|room|right)s?\b")
_GIVEN = re.compile(r"\b(?:assign|allocat|place[dm]|match|offer|admit)")
_EARLIER = re.compile(r"\b(?:previous|last|old|former|prior|current)\b")
# How the tables of `run --table` and `check --all --csv` start. They need no guessing.
_OWN_HEADINGS = ["agent", "gets"]
_NONE: Sequence[str | None] = (None,)
_FLAG = "--outcome-columns A,B (the left agents, then their partners)"

# Columns that are read as one, such as "student 1", "student 2" and so on.
_ColumnGroup = tuple[int, ...]


def _names_in_cell(cell: str, roster: Roster) -> list[str]:
    """The names in a cell, known or not.

    >>> [_names_in_cell(cell, Roster(["ann", "bo"])) for cell in ("ann; zed", "Lee, Jo", "NA")]
    [['ann', 'zed'], ['Lee, Jo'], []]
    """
    if roster.find(cell) is not None:
        return [cell]
    if cell.startswith("'") and roster.find(cell[1:]) is not None:  # It keeps "007" text in Excel.
        return [cell[1:]]
    if is_unanswered(cell) or cell == "[]" or _NOBODY.fullmatch(cell.lower()):
        return []
    for mark, enough in ((";", any), ("|", any), (",", any), (" ", all)):
        parts = [part.strip(" '\"") for part in cell.strip("[]").split(mark) if part.strip()]
        if parts and enough(roster.find(part) is not None for part in parts):
            return parts
    return [cell]


class _SeatTable:
    """A table of seats: a row for each seat, for each left agent, or for each right agent.

    Args:
        headed: whether the first row is a header; None to find out.
        left_first: whether the first column holds the left side, if the names leave that open.
    """

    def __init__(
        self,
        table: Table,
        sides: Rosters,
        unit: str = "row",
        headed: bool | None = None,
        left_first: bool = False,
    ) -> None:
        self._sides, self._left_first = sides, left_first
        self._names: Callable[[str, Roster], list[str]] = cache(_names_in_cell)
        self._written_here = headed is not False and list(table.rows[0].cells[:2]) == _OWN_HEADINGS
        if self._written_here:
            headed = True
        if headed is None and self._has_a_column_for_each(table):
            table = table.transposed()
        start = self._start(table) if headed is None else int(headed)
        width = max(2, *(row.width for row in table.rows))
        rows = [row.padded(width) for row in table.rows]
        self._headed = start > 0
        self._headings = rows[start - 1] if start else [""] * width
        self._rows = rows[start:]
        self._places = [row.place.replace("row", unit) for row in table.rows[start:]]

    def _has_a_column_for_each(self, table: Table) -> bool:
        left, right, top = self._sides.left, self._sides.right, table.rows[0].cells
        return len(top) > 1 and all(left.find(x) is None and right.find(x) for x in top)

    def _start(self, table: Table) -> int:
        """Where the data starts: below the widest of the first rows that name nobody."""
        widths = []
        for row in table.rows[:20]:
            if any(self._known(x, side) for x in row.cells for side in self._sides[:2]):
                break
            widths.append(row.width)
        return widths.index(max(widths)) + 1 if widths and max(widths) > 1 else 0

    def _known(self, cell: str, roster: Roster) -> bool:
        return any(roster.find(name) is not None for name in self._names(cell, roster))

    def seats(self, columns: Sequence[str | int]) -> tuple[list[Seat], str]:
        """The seats, and which columns they came from."""
        if not self._rows:
            raise InputError("no row names anyone of the instance")
        if self._written_here and not columns:
            columns = (1, 2)
        left, right = self._chosen(columns) if columns else self._found()
        how = [f"{self._told(left)} assigned to {self._told(right)}"]
        unused = [x for i, x in enumerate(self._headings) if x and i not in (*left, *right)]
        return self._read(left, right), ", ".join(how + ignored(unused) * (not self._written_here))

    def _read(self, left: _ColumnGroup, right: _ColumnGroup) -> list[Seat]:
        """The seats if these columns hold the left agents and their partners."""
        seats = []
        for row, place in zip(self._rows, self._places, strict=True):
            if row == self._headings:
                continue
            holders = [x for column in left for x in self._names(row[column], self._sides.left)]
            held = [x for column in right for x in self._names(row[column], self._sides.right)]
            if len(holders) > 1 and len(held) > 1:
                raise InputError(f"{place} names several on each side: write one pair a row")
            seats += [Seat(a, b, place) for a, b in product(holders or _NONE, held or _NONE)]
        return seats

    def _told(self, group: _ColumnGroup) -> str:
        heading = self._headings[group[0]]
        first = shown(heading) if heading else str(group[0] + 1)
        return f"column {first}" + f" and the next {len(group) - 1}" * (len(group) > 1)

    def _chosen(self, columns: Sequence[str | int]) -> tuple[_ColumnGroup, _ColumnGroup]:
        """The two columns that the user named, each with the run of columns that continues it."""
        places = [pick(each, self._headings, "column") for each in columns]
        if len(places) != 2 or places[0] == places[1]:
            raise InputError(f"name two different columns with {_FLAG}")
        left, right = (self._run_from(place) for place in places)
        return (
            left if places[1] not in left and (self._headed or places[1] < left[0]) else left[:1],
            right if places[0] not in right and self._sides.several else right[:1],
        )

    def _run_from(self, first: int) -> _ColumnGroup:
        """The column, and those after it with no heading or with the same but for a number."""
        last, alike = first + 1, ("", pattern_of(self._headings[first]))
        while last < len(self._headings) and pattern_of(self._headings[last]) in alike:
            last += 1
        return tuple(range(first, last))

    def _found(self) -> tuple[_ColumnGroup, _ColumnGroup]:
        """The columns of the left agents and of their partners, as the names in them show."""
        lefts, rights = self._fitting(self._sides.left), self._fitting(self._sides.right)
        if not lefts:
            raise InputError(f"no column holds names like {shown(self._sides.left.labels[0])}")
        rights = rights or [x for x in range(len(self._headings)) if self._is_vacant(x)]
        pairs = [(a, b) for a, b in product(lefts, rights) if a != b]
        if len(self._headings) > 2:
            pairs = [(a, b) for a, b in pairs if not (self._is_aside(a) or self._is_aside(b))]
        if not pairs:
            raise InputError(
                f"no column seems to say who got what, as in {shown(self._sides.right.labels[0])}"
                f"; if one does, give {_FLAG}"
            )
        return self._only(self._narrowed(self._grouped(pairs)))

    def _share(self, column: int, roster: Roster) -> float | None:
        """How much of a column names that side. None if it is blank."""
        cells = [row[column] for row in self._rows if self._names(row[column], roster)]
        return sum(self._known(cell, roster) for cell in cells) / len(cells) if cells else None

    def _fitting(self, roster: Roster) -> list[int]:
        shares = [self._share(column, roster) or 0 for column in range(len(self._headings))]
        return [x for x, share in enumerate(shares) if share and share >= min(0.5, max(shares))]

    def _is_vacant(self, column: int) -> bool:
        """Whether it is meant for the partners, though it names none that is known."""
        blank = len(self._headings) == 2 and self._share(column, self._sides.right) is None
        return blank or _RIGHT.search(words_of(self._headings[column])) is not None

    def _is_aside(self, column: int) -> bool:
        """Whether its heading says that it holds wishes or figures."""
        heading = self._headings[column]
        aside = role(heading) in ("choice", "rank", "score", "capacity", "total")
        return aside and not _GIVEN.search(words_of(heading))

    def _grouped(self, pairs: Sequence[tuple[int, int]]) -> list[tuple[_ColumnGroup, _ColumnGroup]]:
        """Where each row is one agent's, a run of columns lists its partners."""
        readings: list[tuple[_ColumnGroup, _ColumnGroup]] = []
        for a, b in pairs:
            if any(a in left and b in right for left, right in readings):
                continue
            left = self._names_from(a, self._sides.left)
            right = self._names_from(b, self._sides.right)
            pool = self._sides.left is self._sides.right
            wide = not pool and b not in self._run_from(a) and self._never_repeats(b)
            long = self._sides.several and a not in right and self._never_repeats(a)
            readings.append((left if wide else (a,), right if long else (b,)))
        return readings

    def _names_from(self, first: int, roster: Roster) -> _ColumnGroup:
        """Its run, without the columns that have something else than a name in every row."""
        return tuple(
            x
            for x in self._run_from(first)
            if x == first or self._share(x, roster) or not all(row[x] for row in self._rows)
        )

    def _never_repeats(self, column: int) -> bool:
        return len({row[column] for row in self._rows}) == len(self._rows)

    def _narrowed(
        self, readings: list[tuple[_ColumnGroup, _ColumnGroup]]
    ) -> list[tuple[_ColumnGroup, _ColumnGroup]]:
        """The readings that headings favour. A hint that would leave none is passed over."""
        words = list(map(words_of, self._headings))
        hints: list[Callable[[int, int], object]] = [
            lambda a, _: _LEFT.search(words[a]),
            lambda _, b: _GIVEN.search(words[b]) and not _EARLIER.search(words[b]),
            lambda _, b: _RIGHT.search(words[b]),
            lambda a, b: self._left_first and a < b,
        ]
        if self._sides.left is self._sides.right:
            hints.append(lambda a, b: a < b)
        for hint in hints:
            readings = [(a, b) for a, b in readings if hint(a[0], b[0])] or readings
        return readings

    def _only(
        self, readings: Sequence[tuple[_ColumnGroup, _ColumnGroup]]
    ) -> tuple[_ColumnGroup, _ColumnGroup]:
        """The first, if all come to the same."""
        first, *others = readings
        for other in others:
            if self._read(*other) != self._read(*first):
                one, two = (
                    f"{self._told(a)} assigned to {self._told(b)}" for a, b in (first, other)
                )
                raise InputError(f"this could be {one}, or {two}: say which with {_FLAG}")
        return first
