"""Which columns of a table say who got what. The names in them decide, and then the headings."""

import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from mechaudit.inputs.options import pick
from mechaudit.inputs.roster import Roster, shown
from mechaudit.inputs.tables.cells import is_unanswered, pattern_of
from mechaudit.inputs.tables.headings import role, words_of
from mechaudit.inputs.tables.table import Table
from mechaudit.model.errors import InputError

_NOBODY = re.compile(
    r"(?:un|not )(?:assigned|matched|placed|allocated|admitted|offered|seated)|nobody|rejected|"
    r"no (?:school|seat|place|match|offer)|(?:on (?:the )?)?wait(?:ing)?[ -]?list(?:ed)?|waiting"
)
_LEFT = re.compile(r"\b(?:student|pupil|child|applicant|resident|agent|person|left)s?\b")
_RIGHT = re.compile(r"\b(?:school|college|hospital|project|course|house|item|room|right)s?\b")
_GIVEN = re.compile(r"\b(?:assign|allocat|place[dm]|match|offer|admit)")
_EARLIER = re.compile(r"\b(?:previous|last|old|former|prior|current)\b")
_NONE: Sequence[str | None] = (None,)
_FLAG = "--outcome-columns A,B (the left agents, then their partners)"

# Columns that are read as one, such as "student 1", "student 2" and so on.
Group = tuple[int, ...]


class Seat(NamedTuple):
    """A left agent and its partner as they are written, and where. One of them may be None."""

    left: str | None
    right: str | None
    place: str


class Sides(NamedTuple):
    """The names of an instance. In one pool both are the same.

    `several` says whether a left agent may hold several partners.
    """

    left: Roster
    right: Roster
    several: bool = False

    def knows(self, name: str) -> bool:
        return self.left.find(name) is not None or self.right.find(name) is not None


def names_in(cell: str, roster: Roster) -> list[str]:
    """The names in a cell, known or not.

    >>> [names_in(cell, Roster(["ann", "bo"])) for cell in ("ann; zed", "Lee, Jo", "NA")]
    [['ann', 'zed'], ['Lee, Jo'], []]
    """
    if roster.find(cell) is not None:
        return [cell]
    if is_unanswered(cell) or cell == "[]" or _NOBODY.fullmatch(cell.lower()):
        return []
    for mark, enough in ((";", any), ("|", any), (",", any), (" ", all)):
        parts = [part.strip(" '\"") for part in cell.strip("[]").split(mark) if part.strip()]
        if parts and enough(roster.find(part) is not None for part in parts):
            return parts
    return [cell]


class Sheet:
    """A table of seats: a row for each seat, for each left agent, or for each right agent.

    Args:
        headed: whether the first row is a header; None to find out.
        left_first: whether the first column holds the left side, if the names leave that open.
    """

    def __init__(
        self,
        table: Table,
        sides: Sides,
        unit: str = "row",
        headed: bool | None = None,
        left_first: bool = False,
    ) -> None:
        self._sides, self._left_first = sides, left_first
        self._names: Callable[[str, Roster], list[str]] = cache(names_in)
        if headed is None and self._has_a_column_for_each(table):
            table = table.transposed()
        start = self._start(table) if headed is None else int(headed)
        width = max(2, *(row.width for row in table.rows))
        rows = [row.cells + [""] * (width - row.width) for row in table.rows]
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
        left, right = self._chosen(columns) if columns else self._found()
        return self._read(left, right), f"{self._told(left)} assigned to {self._told(right)}"

    def _read(self, left: Group, right: Group) -> list[Seat]:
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

    def _told(self, group: Group) -> str:
        heading = self._headings[group[0]]
        first = shown(heading) if heading else str(group[0] + 1)
        return f"column {first}" + f" and the next {len(group) - 1}" * (len(group) > 1)

    def _chosen(self, columns: Sequence[str | int]) -> tuple[Group, Group]:
        places = [pick(each, self._headings, "column") for each in columns]
        if len(places) != 2 or places[0] == places[1]:
            raise InputError(f"name two different columns with {_FLAG}")
        left, right = (self._run_from(place) for place in places)
        return (
            left if places[1] not in left and (self._headed or places[1] < left[0]) else left[:1],
            right if places[0] not in right and self._sides.several else right[:1],
        )

    def _run_from(self, first: int) -> Group:
        """The column, and those after it with no heading or with the same but for a number."""
        last, alike = first + 1, ("", pattern_of(self._headings[first]))
        while last < len(self._headings) and pattern_of(self._headings[last]) in alike:
            last += 1
        return tuple(range(first, last))

    def _found(self) -> tuple[Group, Group]:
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

    def _grouped(self, pairs: Sequence[tuple[int, int]]) -> list[tuple[Group, Group]]:
        """Where each row is one agent's, a run of columns lists its partners."""
        readings: list[tuple[Group, Group]] = []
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

    def _names_from(self, first: int, roster: Roster) -> Group:
        """Its run, without the columns that have something else than a name in every row."""
        return tuple(
            x
            for x in self._run_from(first)
            if x == first or self._share(x, roster) or not all(row[x] for row in self._rows)
        )

    def _never_repeats(self, column: int) -> bool:
        return len({row[column] for row in self._rows}) == len(self._rows)

    def _narrowed(self, readings: list[tuple[Group, Group]]) -> list[tuple[Group, Group]]:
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

    def _only(self, readings: Sequence[tuple[Group, Group]]) -> tuple[Group, Group]:
        """The first, if all come to the same."""
        first, *others = readings
        for other in others:
            if self._read(*other) != self._read(*first):
                one, two = (
                    f"{self._told(a)} assigned to {self._told(b)}" for a, b in (first, other)
                )
                raise InputError(f"this could be {one}, or {two}: say which with {_FLAG}")
        return first
