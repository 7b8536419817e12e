"""From the cells of a row to its choices: lists within a cell, padding, and ties."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from mechaudit.inputs.ambiguity import AmbiguityError
from mechaudit.inputs.options import Options
from mechaudit.inputs.roster import fold, shown
from mechaudit.inputs.tables.cells import is_unanswered, pattern_of
from mechaudit.inputs.tables.columns import Column
from mechaudit.inputs.tables.table import Row

_SIGNS = re.compile(r"[=|~{(]")
_WORDS = re.compile(r"\w[\w .'’-]*")
_CLOSING = {"{": "}", "(": ")"}
_SAMPLE = 200


def separator_in(cells: Sequence[str], names: set[str], asked: bool = True) -> str:
    """What parts the lists in these cells, if their parts recur in other lists.

    The parts must also change places, unless a ranking was `asked` for and the mark is no space.
    """
    cells = [cell for cell in dict.fromkeys(cells[:_SAMPLE]) if fold(cell) not in names]
    cells = [cell for cell in cells if not re.fullmatch(r"[{(][^{(]*[})]", cell)]
    for mark in ">;, ":
        lists = [[fold(x).strip("(){}") for x in _split(cell, mark)] for cell in cells]
        long = [each for each in lists if len(each) > 1]
        counts = Counter(part for each in lists for part in set(each))
        known = sum(n for part, n in counts.items() if n > 1 or part in names)
        if not long or known <= (0.8 if mark == " " else 0.3) * counts.total():
            continue
        moved = {each[0] for each in lists if each} & {x for each in long for x in each[1:]}
        if (asked and mark != " ") or (2 * len(long) > len(lists) and (moved or names)):
            return mark
    return ""


def _split(cell: str, mark: str) -> list[str]:
    return [name for part in cell.strip("[]").split(mark) if (name := part.strip(" '\""))]


class Choices:
    """Turns a row into its entries: names, and lists of tied names."""

    def __init__(
        self, body: Sequence[Row], columns: Sequence[Column], pool: set[str], options: Options
    ) -> None:
        """`pool` has the names of one pool's agents, which are never padding or ties."""
        self._columns, self._pool = [column.index for column in columns], pool
        self._width = max(self._columns, default=0) + 1
        self._separator, self._ties = "", options.tie_signs is not False
        self._seen: set[str] = set()
        self._padding = {"", options.padding} - {"none"}
        self._separator = self._find_separator(columns, options.separator)
        if options.padding is None:
            self._find_padding(body)
        if options.tie_signs is None and not pool:
            self._require_clear_ties(body)

    def entries(self, row: Row) -> list[Any]:
        cells = self._cells(row)
        if not _SIGNS.search(row.text):
            return cells
        return [self._tie(cell) for cell in _join_brackets(cells)]

    def _cells(self, row: Row) -> list[str]:
        cells = row.cells
        cells += [""] * (self._width - len(cells))
        cells = list(map(cells.__getitem__, self._columns))
        if self._separator:
            cells = [part for cell in cells for part in _split(cell, self._separator)]
        if not self._seen.issuperset(cells):
            new = set(cells) - self._seen
            self._padding.update(x for x in new if is_unanswered(x) and x not in self._pool)
            self._seen |= new
        if self._padding.isdisjoint(cells):
            return cells
        return [cell for cell in cells if cell not in self._padding]

    def _find_separator(self, columns: Sequence[Column], told: str | None) -> str:
        if told is not None:
            return {"none": "", "space": " "}.get(told, told)
        filled = [column for column in columns if column.filled]
        if len(filled) != 1:
            return ""
        cells = [cell for cell in filled[0].filled[:_SAMPLE] if cell not in self._pool]
        marks = (mark for mark in ">;," if 2 * sum(mark in cell for cell in cells) > len(cells))
        mark = next(marks, "") or separator_in(cells, set(map(fold, self._pool)))
        plural = re.search(r"ranking|preferences|choices", filled[0].heading.lower())
        if not mark and plural and any(re.search("[ >;,]", cell) for cell in cells):
            mark = next(mark for mark in ">;, " if any(mark in cell for cell in cells))
            raise AmbiguityError(
                f"each cell under {shown(filled[0].heading)} could be a list or one name",
                {
                    "as a list": {"separator": "space" if mark == " " else mark},
                    "as one name": {"separator": "none"},
                },
            )
        return mark

    def _find_padding(self, body: Sequence[Row]) -> None:
        """Find a value that only ever ends lists, and that is 0 or is repeated there."""
        sample = [self._cells(row) for row in body[:_SAMPLE]]
        repeated = {cells[-1] for cells in sample if len(cells) > 1 and cells[-1] == cells[-2]}
        for value in sorted(({"0", "0.0"} | repeated) - self._pool):
            alone = re.compile(rf"(?<!\w){re.escape(value)}(?!\w)").search
            rows = (row for row in body if alone(row.text) and value in self._cells(row))
            tails = (cells[cells.index(value) :] for cells in map(self._cells, rows))
            first = next(tails, None)
            if first is None or any(set(tail) != {value} for tail in (first, *tails)):
                continue
            numbered = any(x != value and x[0].isdigit() for cells in sample for x in cells)
            if fold(value) == "0" and (value in repeated or self._pool or not numbered):
                self._padding.add(value)
                continue
            raise AmbiguityError(
                f"{shown(value)} only ever ends a list, so it could be padding or an item",
                {"as padding": {"padding": value}, "as an item": {"padding": "none"}},
            )

    def _require_clear_ties(self, body: Sequence[Row]) -> None:
        """Refuse a sign between words that never stand apart: it may belong to one name."""
        if not any(re.search("[=|~]", row.text) for row in body):
            return
        ties = {cell: self._tie(cell) for row in body for cell in self._cells(row)}
        homes = Counter(
            fold(name) for tie in ties.values() for name in ([tie] if isinstance(tie, str) else tie)
        )
        for cell, tie in ties.items():
            if isinstance(tie, str) or cell[0] in _CLOSING or len({*map(pattern_of, tie)}) == 1:
                continue
            alone = [homes[fold(name)] == 1 for name in tie]
            if all(alone) or (any(alone) and not any(name in ties for name in tie)):
                raise AmbiguityError(
                    f"{shown(cell)} could be one name or a tie",
                    {"as one name": {"tie_signs": False}, "as a tie": {"tie_signs": True}},
                )

    def _tie(self, cell: str) -> str | list[str]:
        """The names in "a=b", "a|b", "a~b", "{a,b}" or "(a b)", unless the whole is a name."""
        if cell in self._pool or not self._ties:
            return cell
        if _CLOSING.get(cell[0]) != cell[-1]:
            parts = re.split("[=|~]", cell)
        elif len(parts := re.split("[,;=|~]", cell[1:-1])) == 1 and parts[0] not in self._seen:
            parts = parts[0].split() if cell[0] == "(" else parts
        parts = [part.strip() for part in parts]
        named = parts and all(x in self._pool or _WORDS.fullmatch(x) for x in parts)
        return parts if named and parts != [cell] else cell


def _join_brackets(cells: list[str]) -> list[str]:
    """Put together again a group in brackets that the delimiter cut up."""
    joined: list[str] = []
    for cell in cells:
        closing = _CLOSING.get(joined[-1][0]) if joined else None
        if closing and closing not in joined[-1]:
            joined[-1] += cell if len(joined[-1]) == 1 or cell == closing else "," + cell
        else:
            joined.append(cell)
    return joined
