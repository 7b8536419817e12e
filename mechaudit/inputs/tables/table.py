"""Delimited text as rows of trimmed cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from mechaudit.inputs.limits import MAX_BYTES, MAX_ENTRIES, require_size
from mechaudit.model.errors import InputError
from mechaudit.model.market import MAX_AGENTS

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_PADDING = " \t\n\xa0\u200b\u2009\u202f\u3000"
_PADDED = re.compile(f"[{_PADDING}]")
_BREAKS = re.compile("[\t\n\xa0]+")
_MAX_ROWS = MAX_ENTRIES // 10


class Row(NamedTuple):
    """A row that is not empty. One string holds its cells, so a large table takes little memory."""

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
        return f"row {self.number}"

    def cell(self, column: int) -> str:
        cells = self.text.split("\0", column + 1)
        return cells[column] if column < len(cells) else ""

    def without(self, columns: set[int]) -> "Row":
        return Row.of(self.number, (x for i, x in enumerate(self.cells) if i not in columns))


@dataclass
class Table:
    """Rows, what separated their cells, and what a user should know about how they were read."""

    rows: list[Row]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)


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
    if margin:
        kept = [Row(row.number, row.text.removeprefix("\0" * margin)) for row in kept]
    return Table(kept, delimiter)


def _is_comment(row: Row) -> bool:
    return row.text.startswith("# ") or (row.text.startswith(("#", "//", "```")) and row.width == 1)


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
    head = [line[:2000] for line in lines[:200] if line.strip() and not line.startswith("# ")]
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
        if '"' in lines[-1] and not lines[-1].startswith("# "):
            cells = next(csv.reader(rest, delimiter=delimiter, skipinitialspace=True))
            if not lines and cells[-1].endswith("\n"):
                raise InputError(f"row {number}: a quotation mark is never closed")
            yield Row.of(number, cells)
        elif lines[-1].startswith("# "):
            lines.pop()
        elif delimiter == " ":
            yield Row.of(number, lines.pop().split())
        else:
            text = lines.pop().replace(delimiter, "\0").rstrip("\0")
            yield Row.of(number, text.split("\0")) if _PADDED.search(text) else Row(number, text)
