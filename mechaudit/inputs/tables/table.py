"""Delimited text as rows of trimmed cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from mechaudit.inputs.limits import MAX_BYTES, MAX_ENTRIES, require_size
from mechaudit.inputs.options import listed, pick
from mechaudit.model.errors import InputError
from mechaudit.model.market import MAX_AGENTS

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_PADDING = " \t\n\xa0\u200b\u2009\u202f\u3000"
_PADDED = re.compile(f"[{_PADDING}]")
_BREAKS = re.compile("[\t\n\xa0]+")
_MAX_ROWS = MAX_ENTRIES // 10


class Row(NamedTuple):
    """A row that is not empty. One string holds its cells, so a large table takes little memory.

    In a transposed table, `number` is minus that of the file's column.
    """

    number: int
    text: str

    @classmethod
    def of(cls, number: int, cells: Iterable[str]) -> "Row":
        text = "\0".join([cell.strip(_PADDING) for cell in cells]).rstrip("\0")
        return cls(number, _BREAKS.sub(" ", text))

    @property
    def cells(self) -> list[str]:
        """Its cells, without the blank ones at the end."""
        return self.text.split("\0")

    @property
    def width(self) -> int:
        return self.text.count("\0") + 1

    @property
    def place(self) -> str:
        return f"row {self.number}" if self.number >= 0 else f"column {-self.number}"

    def cell(self, column: int) -> str:
        cells = self.text.split("\0", column + 1)
        return cells[column] if column < len(cells) else ""

    def without(self, columns: set[int]) -> "Row":
        return Row.of(self.number, (x for i, x in enumerate(self.cells) if i not in columns))


@dataclass
class Table:
    """Rows, and how they were read.

    Attributes:
        notes: what a user should know about that.
        codes: the first of several header rows, such as Q1, Q2.
        ignored: the heading of each column that the user left out, by its place from 0.
        dropped: the headings of the columns that were left out as this table was made.
    """

    rows: list[Row]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)
    ignored: dict[int, str] = field(default_factory=dict)
    dropped: list[str] = field(default_factory=list)

    def ignore(self, wanted: str | Sequence[str | int]) -> None:
        """Remove columns, by heading or by number."""
        if columns := set(map(self.index_of, listed(wanted))):
            self.ignored = {column: self.rows[0].cell(column) for column in sorted(columns)}
            self.codes = [code for i, code in enumerate(self.codes) if i not in columns]
            self.rows = [row.without(columns) for row in self.rows]

    def heading_for(self, wanted: str | int) -> str | int:
        """The heading below a code; anything else as it is."""
        coded = isinstance(wanted, str) and wanted in self.codes
        return self.rows[0].cell(self.codes.index(str(wanted))) if coded else wanted

    def index_of(self, wanted: str | int) -> int:
        """Where a column is now, by heading or by its number in the file."""
        headings = self.rows[0].cells
        headings += [""] * (max(row.width for row in self.rows) - len(headings))
        for column, heading in self.ignored.items():
            headings.insert(column, heading)
        place = pick(self.heading_for(wanted), headings, "column")
        if place in self.ignored:
            raise InputError(f"the column {wanted} is both chosen and ignored")
        return place - sum(column < place for column in self.ignored)

    def number_of(self, index: int) -> int:
        """A column's number in the file, from 1."""
        for column in self.ignored:
            index += column <= index
        return index + 1

    def transposed(self) -> "Table":
        """The table whose rows are these columns."""
        require_size(0, len(self.rows) * max(row.width for row in self.rows))
        columns = zip_longest(*(row.cells for row in self.rows), fillvalue="")
        rows = (Row.of(-self.number_of(i), cells) for i, cells in enumerate(columns))
        return Table([row for row in rows if row.text], self.delimiter, [*self.notes, "transposed"])


def table_of(rows: Iterable[Row], delimiter: str = "") -> Table:
    """A table without empty rows, comments, or blank columns on the left."""
    kept: list[Row] = []
    for row in rows:
        if row.text and not _is_comment(row):
            kept.append(row)
            if row.width > 2 * MAX_AGENTS:
                require_size(row.width)
            if len(kept) > _MAX_ROWS:
                raise InputError(f"there are more rows than the limit of {_MAX_ROWS:,}")
    if not kept:
        raise InputError("there is no data in it")
    wide = [row for row in kept if "\0" in row.text.lstrip("\0")] or kept
    margin = min(len(row.text) - len(row.text.lstrip("\0")) for row in wide)
    if margin and len(kept) > 1:
        kept = [Row(row.number, row.text.removeprefix("\0" * margin)) for row in kept]
    return Table(kept, delimiter)


def _is_comment(row: Row) -> bool:
    return row.text.startswith("# ") or (row.text.startswith(("#", "//", "```")) and row.width == 1)


def _is_comment_line(line: str) -> bool:
    """Whether a line starts with "# ", unless that is the heading of a column of numbers."""
    return line.startswith("# ") and not line[2:].lstrip(" ").startswith((",", ";", "\t"))


def split_text(text: str, delimiter: str | None = None) -> Table:
    r"""The table in CSV or similar text. Rows are numbered as the lines that they start on.

    >>> [row.cells for row in split_text('a; "b;c";;\n\n1,5;2\n').rows]
    [['a', 'b;c'], ['1,5', '2']]
    """
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?[,;]*', lines[0].rstrip(" "), re.IGNORECASE):
        lines[0], delimiter = "", delimiter or declared[1]
    delimiter = _NAMED_DELIMITERS.get(delimiter or "", delimiter) or _detect(lines)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(f"--delimiter takes one character, 'tab' or 'space', not {delimiter!r}")
    return table_of(_rows(lines, delimiter), delimiter)


def _detect(lines: list[str]) -> str:
    """The delimiter that most lines have. Commas between digits yield to any other."""
    head = [line[:2000] for line in lines[:200] if line.strip() and not _is_comment_line(line)]
    head = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in head]
    head = [re.sub(r"(?<=\d),(?=\d)", "", x) if re.search(r"[;\t].", x) else x for x in head]
    counts = {mark: sum(mark in line.rstrip("\t") for line in head) for mark in "\t;,|"}
    best = max(counts, key=counts.__getitem__)
    if 2 * sum(" > " in line for line in head) > len(head) > 2 * counts[best]:
        return ","
    spaced = sum(len(line.split()) > 2 for line in head)
    return " " if not counts[best] or (counts[best] == 1 and spaced > 3) else best


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    """Each row. Lines are released as they are read, and only quoted ones need the csv module."""
    csv.field_size_limit(MAX_BYTES)
    lines.reverse()
    total = len(lines)
    rest = iter(lambda: lines.pop() + "\n" if lines else None, None)
    while lines:
        number = total - len(lines) + 1
        if _is_comment_line(lines[-1]):
            lines.pop()
        elif '"' in lines[-1]:
            cells = next(csv.reader(rest, delimiter=delimiter, skipinitialspace=True))
            if not lines and cells[-1].endswith("\n"):
                raise InputError(f"row {number}: a quotation mark is never closed")
            yield Row.of(number, cells)
        elif delimiter == " ":
            yield Row.of(number, lines.pop().split())
        else:
            text = lines.pop().replace(delimiter, "\0").rstrip("\0")
            yield Row.of(number, text.split("\0")) if _PADDED.search(text) else Row(number, text)
