"""The evidence on each column of a table: its heading, and a sample of its cells."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

from mechaudit.inputs.roster import fold
from mechaudit.inputs.tables.cells import is_address, is_time, is_unanswered, is_verdict
from mechaudit.inputs.tables.headings import (
    asks_to_choose,
    is_end_choice,
    place_asked,
    place_named,
    question_and_label,
    role,
)
from mechaudit.inputs.tables.numerals import is_numeral
from mechaudit.inputs.tables.table import Row

_SAMPLE_CELLS, _SAMPLE_ROWS = 30_000, 40


@dataclass(eq=False)
class Column:
    """One column.

    Attributes:
        cells: those of the sampled rows, which are the same for all columns; "" if unanswered.
        shared: the part of its answers that other columns have too.
    """

    index: int
    heading: str
    cells: Sequence[str]
    shared: float = 0

    @cached_property
    def says(self) -> str | None:
        """The role that the heading alone suggests."""
        return role(self.heading)

    @cached_property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @cached_property
    def values(self) -> Counter[str]:
        return Counter(map(fold, self.filled))

    @cached_property
    def kind(self) -> str:
        """What most cells hold. Times and addresses that other columns share are choices."""
        if not self.filled:
            return "empty"
        if self.shared < 0.5 or self.says == "other":
            for kind, test in (("time", is_time), ("address", is_address)):
                if self._mostly(test):
                    return kind
        if self._mostly(is_numeral):
            return "text" if self._lists_numbers() else "number"
        if self._mostly(lambda cell: bool(place_named(cell)) and "option" not in cell.lower()):
            return "place"
        return "verdict" if all(map(is_verdict, self.filled[:50])) else "text"

    @property
    def tells_rows_apart(self) -> bool:
        """Whether most rows have a value of their own, as they do under a name."""
        return 2 * len(self.values) > len(self.cells)

    @property
    def may_be_an_option(self) -> bool:
        """Whether it has numbers under "Option 2" or "Maps preference", which may be an item."""
        if self.kind != "number" or is_end_choice(self.heading):
            return False
        unplaced = " " in self.heading and place_asked(self.heading) is None
        return unplaced or fold(self.heading).startswith("option")

    def _lists_numbers(self) -> bool:
        """Whether cells such as "3 1 2" answer a question that asks for a ranking."""
        asked = asks_to_choose(self.heading) and not question_and_label(self.heading)[0]
        return asked and self._mostly(lambda cell: bool(re.search(r"\d[, ]\d", cell)))

    def _mostly(self, test: Callable[[str], bool]) -> bool:
        cells = self.filled[:200]
        return 2 * sum(map(test, cells)) > len(cells)


@dataclass
class Answers:
    """Columns that could hold the preferences.

    Attributes:
        columns: choices in their order, or one for each item.
        strength: 2 if headings and cells agree, 1 if the cells show it, 0 if nothing else fits.
        labels: the item of each column; None if the columns are choices.
        question: what the headings ask about each item, if anything.
    """

    columns: list[Column]
    strength: int
    labels: list[str] | None = None
    question: str = ""


def columns_of(headings: Sequence[str], body: Sequence[Row]) -> list[Column]:
    """The columns of a table. A column without a heading has ""."""
    width = max(len(headings), *(row.width for row in body))
    rows = [row.cells for row in _sample(body, width)]
    unanswered = set(filter(is_unanswered, set().union(*rows)))
    cells = zip_longest(*rows, [""] * width, fillvalue="")
    columns = [
        Column(i, heading, ["" if cell in unanswered else cell for cell in each[:-1]])
        for i, (heading, each) in enumerate(zip_longest(headings, cells, fillvalue=""))
    ]
    for column, part in zip(columns, shares(columns), strict=True):
        column.shared = part
    return columns


def _sample(body: Sequence[Row], width: int) -> list[Row]:
    """Rows from all over the table, with a cell of every column that has any."""
    step = max(1, len(body) // max(_SAMPLE_ROWS, _SAMPLE_CELLS // width))
    rows = list(body[::step])
    unseen = set(range(width)) - {i for row in rows for i, cell in enumerate(row.cells) if cell}
    for row in body if step > 1 else ():
        if not unseen or len(rows) * width > 20 * _SAMPLE_CELLS:
            break
        if found := unseen.intersection(i for i, cell in enumerate(row.cells) if cell):
            unseen -= found
            rows.append(row)
    return rows


def shares(columns: Sequence[Column]) -> list[float]:
    """For each column, the part of its answers that occur in another of these."""
    homes = Counter(value for column in columns for value in column.values)
    return [
        sum(n for value, n in each.values.items() if homes[value] > 1) / max(len(each.filled), 1)
        for each in columns
    ]


def values_of(columns: Iterable[Column]) -> set[str]:
    return set().union(*(column.values for column in columns))


def rows_of(columns: Sequence[Column]) -> list[list[str]]:
    """The answers of each sampled row that has any in these columns."""
    rows = zip(*(column.cells for column in columns), strict=True)
    return [answers for row in rows if (answers := list(filter(None, row)))]


def repeats_in_rows(columns: Sequence[Column]) -> bool:
    """Whether most rows have some value twice, as rankings do not."""
    rows = rows_of(columns)
    return 2 * sum(len(set(row)) < len(row) for row in rows) > len(rows)
