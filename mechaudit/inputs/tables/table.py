r"""A table as rows of text cells: split from delimited text or a sheet, then trimmed.

`split_text` and `read_sheet` give the same `Table`, so nothing after them knows the file's kind.
`trim` then removes what surrounds the data, and makes one header of the several that survey tools
write. What it removes is noted, and rows keep their numbers in the file, for messages:

>>> table = split_text("Project choices 2024\nname,1st,2nd\nann,Maps,Bees\nbo,Bees,Maps")
>>> trim(table, ReadOptions(), two_sides=True)
>>> table.notes, table.rows[1].place, table.rows[1].cells
(['skipped 1 title row'], 'row 3', ['ann', 'Maps', 'Bees'])

A header is recognised in two steps. `is_plain_header` goes by usual words such as "name", and is
sure enough to find the start of a table. `has_header` also compares the first row with the rows
below, and is asked once the layout is known.
"""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, takewhile, zip_longest
from typing import Any, NamedTuple

from mechaudit.inputs.draft import MAX_ENTRIES, fold, require_size, shown
from mechaudit.inputs.files import MAX_BYTES
from mechaudit.inputs.options import AmbiguityError, ReadOptions, pick
from mechaudit.inputs.tables.cells import (
    asks_for_a_list,
    is_blank,
    is_datum,
    is_numeral,
    is_time,
    pattern_of,
    place_asked,
    role,
)
from mechaudit.model.errors import InputError
from mechaudit.model.market import MAX_AGENTS
from mechaudit.model.phrases import counted

# --------------------------------------------------------------------------------------------------
# Rows and tables


_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_PADDING = " \t\r\n\xa0\u200b\u2009\u202f\u3000"
_PADDED = re.compile(f"[{_PADDING}]")
_GAPS, _BREAKS = re.compile("[\t\xa0]+"), re.compile(" ?[\r\n][\r\n ]*")
_MAX_ROWS = MAX_ENTRIES // 10


class TableRow(NamedTuple):
    """A row that is not empty. One string holds its cells, so a large table takes little memory.

    In a transposed table, `number` is minus that of the file's column.
    """

    number: int
    text: str

    @classmethod
    def of(cls, number: int, cells: Iterable[str]) -> "TableRow":
        text = "\0".join([cell.strip(_PADDING) for cell in cells]).rstrip("\0")
        return cls(
            number, _BREAKS.sub("\n", _GAPS.sub(" ", text)) if _PADDED.search(text) else text
        )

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

    def padded(self, width: int) -> list[str]:
        """Its cells, with blank ones added to make at least `width`."""
        cells = self.cells
        return cells + [""] * (width - len(cells))

    def without(self, columns: set[int]) -> "TableRow":
        return TableRow.of(self.number, (x for i, x in enumerate(self.cells) if i not in columns))


@dataclass
class Table:
    """Rows, and how they were read.

    Attributes:
        notes: what a user should know about that.
        codes: the first of several header rows, such as Q1, Q2.
        ignored: the heading of each column that the user left out, by its place from 0.
        dropped: the headings of the columns that were left out as this table was made.
        known: the names that another file has for what this table ranks.
        uncalculated: a formula without a result, such as "B2", by the place of its column.
    """

    rows: list[TableRow]
    delimiter: str = ""
    notes: list[str] = field(default_factory=list)
    codes: list[str] = field(default_factory=list)
    ignored: dict[int, str] = field(default_factory=dict)
    dropped: list[str] = field(default_factory=list)
    known: Sequence[str] = ()
    uncalculated: dict[int, str] = field(default_factory=dict)

    def has_heading(self, wanted: str | int) -> bool:
        """Whether a column is headed so, or was before it was left out. A number is no heading."""
        headings = (*self.rows[0].cells, *self.codes, *self.ignored.values())
        small = re.fullmatch("[0-9]{1,3}", text := str(wanted).strip().casefold())
        return not small and text in map(str.casefold, headings)

    def without(self, columns: set[int]) -> "Table":
        """A copy in which these columns are ignored too."""
        if not columns:
            return self
        gone = {self.number_of(i) - 1: self.rows[0].cell(i) for i in columns}
        return replace(
            self,
            rows=[row.without(columns) for row in self.rows],
            codes=[code for i, code in enumerate(self.codes) if i not in columns],
            ignored=dict(sorted((self.ignored | gone).items())),
        )

    def require_results(self, flag_for: Callable[[int], str] = lambda _: "") -> None:
        """Refuse a formula that would pass for a blank or for 0, unless its column is ignored."""
        for column in sorted(self.uncalculated.keys() - self.ignored.keys()):
            raise InputError(
                f"the formula in {self.uncalculated[column]} has no saved result; open the "
                f"workbook in a spreadsheet program and save it again{flag_for(column)}"
            )

    def heading_for(self, wanted: str | int) -> str | int:
        """The heading below a code; anything else as it is."""
        coded = isinstance(wanted, str) and wanted in self.codes
        return self.rows[0].cell(self.codes.index(str(wanted))) if coded else wanted

    def index_of(self, wanted: str | int) -> int:
        """Where a column is now, by heading or by its number in the file."""
        headings = self.rows[0].padded(max(row.width for row in self.rows))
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
        rows = (TableRow.of(-self.number_of(i), cells) for i, cells in enumerate(columns))
        return Table([row for row in rows if row.text], self.delimiter, [*self.notes, "transposed"])


def _table_of(rows: Iterable[TableRow], delimiter: str = "") -> Table:
    """A table without empty rows, comments, or blank columns on the left."""
    kept: list[TableRow] = []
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
        kept = [TableRow(row.number, row.text.removeprefix("\0" * margin)) for row in kept]
    return Table(_without_line_breaks(kept), delimiter)


def _without_line_breaks(rows: list[TableRow]) -> list[TableRow]:
    """A break in a cell becomes a space, or ";" in a column of lists.

    Its lines then change places from cell to cell, or its heading asks for a whole ranking.
    """
    headings = rows[0].cells if is_plain_header(rows[0], rows[1:_SAMPLE]) else []
    body = (row for row in rows[bool(headings) :] if "\n" in row.text)
    broken = {row: [re.sub("(?m)^[-*•] ", "", x).split("\n") for x in row.cells] for row in body}
    marks = []
    for heading, *cells in zip_longest(headings, *broken.values(), fillvalue=""):
        lists = [list(map(fold, lines)) for lines in cells if lines]
        moved = {lines[0] for lines in lists} & {line for lines in lists for line in lines[1:]}
        marks.append(";" if moved or asks_for_a_list(str(heading)) else " ")
    joined = {row: "\0".join(map(str.join, marks, cells)) for row, cells in broken.items()}
    return [TableRow(row.number, joined.get(row) or row.text.replace("\n", " ")) for row in rows]


def _is_comment(row: TableRow) -> bool:
    return row.text.startswith(("#", "//", "```")) and row.width == 1


# --------------------------------------------------------------------------------------------------
# Delimited text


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
    delimiter = _NAMED_DELIMITERS.get(delimiter or "", delimiter) or _detect_delimiter(lines)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(f"--delimiter takes one character, 'tab' or 'space', not {delimiter!r}")
    return _table_of(_text_rows(lines, delimiter), delimiter)


def _detect_delimiter(lines: list[str]) -> str:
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


def _text_rows(lines: list[str], delimiter: str) -> Iterator[TableRow]:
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
            yield TableRow.of(number, cells)
        elif delimiter == " ":
            yield TableRow.of(number, lines.pop().split())
        else:
            text = lines.pop().replace(delimiter, "\0").rstrip("\0")
            yield (
                TableRow.of(number, text.split("\0"))
                if _PADDED.search(text)
                else TableRow(number, text)
            )


# --------------------------------------------------------------------------------------------------
# Workbooks


def read_sheet(data: bytes, wanted: str | int | None) -> Table:
    """The sheet that is asked for, or the only visible one that holds a table."""
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_BYTES:
            raise InputError(f"it unpacks to more than the limit of {MAX_BYTES:,} bytes")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which are not read.
            return _read_workbook(data, wanted)
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(
            f"this is not an xlsx workbook ({error}); save it as xlsx or CSV"
        ) from None


def _read_workbook(data: bytes, wanted: str | int | None) -> Table:
    """The workbook is opened twice, for values and for formulas, since openpyxl gives only one."""
    from openpyxl import load_workbook

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)
    )
    sheet = _choose_sheet(values.worksheets, wanted)
    # A library that writes formulas stores 0 for each, and asks to have them calculated.
    parts = zipfile.ZipFile(io.BytesIO(data))
    settings = b"".join(parts.read(name) for name in parts.namelist() if "workbook" in name)
    stale = re.search(rb'fullCalcOnLoad="(?:1|true)"', settings) is not None
    blanks: set[tuple[int, int]] = set()
    rows = list(_unmerged(sheet, _sheet_rows(sheet, blanks, stale)))
    table = _table_of(rows)
    margin = max(row.width for row in rows) - max(row.width for row in table.rows)
    (written := formulas[sheet.title]).reset_dimensions()
    for cell in chain.from_iterable(written.iter_rows() if blanks else ()):
        if cell.data_type == "f" and (cell.row, cell.column) in blanks:
            table.uncalculated.setdefault(cell.column - 1 - margin, cell.coordinate)
    if len(values.worksheets) > 1:
        table.notes.append(f"sheet {sheet.title!r}")
    return table


def _choose_sheet(sheets: list[Any], wanted: str | int | None) -> Any:
    if wanted is not None:
        return sheets[pick(wanted, [sheet.title for sheet in sheets], "sheet")]
    tables = [sheet for sheet in sheets if sheet.sheet_state == "visible" and _has_table(sheet)]
    if len(tables) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in tables)
        raise InputError(f"it has several sheets ({titles}); choose one with --sheet")
    return (tables or sheets)[0]


def _has_table(sheet: Any) -> bool:
    return any(sum(map(bool, row.cells)) > 1 for row in _sheet_rows(sheet, set(), False))


def _sheet_rows(sheet: Any, blanks: set[tuple[int, int]], stale: bool) -> Iterator[TableRow]:
    """The rows as they are shown.

    `blanks` gains the cells that exist but have no value, and if results are `stale` those with 0.
    """
    sheet.reset_dimensions()  # The declared size is often wrong.
    for number, cells in enumerate(sheet.iter_rows(), 1):
        for cell in cells:
            blank = (
                cell.value in (None, 0) if stale else cell.value is None and cell.data_type == "n"
            )
            if blank and hasattr(cell, "row"):
                blanks.add((cell.row, cell.column))
            elif cell.data_type == "e" and cell.value != "#N/A":
                raise InputError(f"the cell {cell.coordinate} shows the error {cell.value}")
        yield TableRow.of(number, (_cell_text(cell.value) for cell in cells))


def _unmerged(sheet: Any, rows: Iterable[TableRow]) -> Iterable[TableRow]:
    """The rows with the value of a merged cell in its whole range.

    A title or a footer, which is alone in its row, is left as it is. So is a first row with a cell
    that spans columns: `trim` takes a heading to go on over the blanks after it.
    """
    from openpyxl.utils import range_boundaries

    with sheet._get_source() as source:  # A sheet that is read row by row does not list them.
        found = re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source.read())
    ranges = [range_boundaries(each.decode()) for each in found]
    filled = {row.number: row for row in rows if row.text}
    wide = {number for number, row in filled.items() if "\0" in row.text.lstrip("\0")}
    wide -= {min(wide, default=0)} & {top for left, top, right, _ in ranges if left < right}
    last = max(filled, default=0)
    for left, top, right, bottom in (each for each in ranges if each[1] in wide):
        for number in filter(filled.__contains__, range(top, min(bottom, last) + 1)):
            cells = filled[number].padded(right)
            cells[left - 1 : right] = [filled[top].cell(left - 1)] * (right - left + 1)
            filled[number] = TableRow.of(number, cells)
    return filled.values()


def _cell_text(value: object) -> str:
    """A value as text. Spreadsheets show 15 digits, and any more are rounding noise.

    >>> _cell_text(0.1 + 0.2), _cell_text("Old_x0020_maps_x000D_")
    ('0.3', 'Old maps\\r')
    """
    if isinstance(value, float):
        return f"{value:.15g}"
    text = "" if value is None else str(value)
    return re.sub("_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16) or 32), text)


# --------------------------------------------------------------------------------------------------
# Titles, headers and footers


_TITLE_ROWS = 20
_SAMPLE = 50


def trim(table: Table, options: ReadOptions, two_sides: bool) -> None:
    """Leave one header row at most, and no title, footer or row of totals."""
    start = _title_rows(table.rows, two_sides)
    if start:
        table.notes.append(f"skipped {counted(start, 'title row')}")
    top, *rest = table.rows[start:]
    if is_plain_header(top, rest):
        rest = [row for row in rest if row.text != top.text]
    if footer := _footer_rows(rest):
        text = shown(rest[-footer].cell(0))
        table.notes.append(f"skipped {counted(footer, 'footer row')} ({text})")
        del rest[-footer:]
    if rest and _is_total(rest[-1], [top, *rest[:-1]]):
        table.notes.append(f"skipped the row {rest.pop().cell(0)!r}")
    table.rows = _split_colons([top, *rest], table.delimiter)
    if options.header is not False:
        _merge_headers(table)


def _split_colons(rows: list[TableRow], delimiter: str) -> list[TableRow]:
    """Rows such as "ann: bo, cy" or "Ann Lee -> Maps Bees", with the name in a cell of its own.

    Without a space after it, a colon may belong to a time or to a code such as "id:7". It then
    parts a name from a list only if no two rows have the same text before it.
    """
    name = "[^:]+?" if delimiter == " " else "[^:\0]+?"
    start = re.compile(rf"({name})(?:\0?:|[ \0](?:=|->)(?![^ \0]))(.*)")
    found = (start.match(row.text) for row in rows if not is_time(row.cell(0)))
    parts = [match.groups() for match in takewhile(bool, found) if match]
    unspaced = any(rest[:1].strip(" \0") for _, rest in parts)
    if len(parts) < len(rows) or (unspaced and len({head for head, _ in parts}) < len(rows)):
        return rows
    cells = ([x.replace("\0", " "), *re.split("\0:\0|\0| : ", y.strip("\0"))] for x, y in parts)
    return list(map(TableRow.of, (row.number for row in rows), cells))


def is_plain_header(row: TableRow, below: Sequence[TableRow]) -> bool:
    """Whether a row's words show that it is a header. A word that recurs below is a name."""
    cells = row.cells[:50]
    if len(cells) < 2:
        return False
    if not cells[0] and all(each.cell(0) for each in below[:5]):
        return True
    used = {fold(cell) for each in below[:20] if each.text != row.text for cell in each.cells[:50]}
    fresh = [cell for cell in cells if fold(cell) not in used]
    roles = list(map(role, fresh))
    if "name" in roles or sum(place_asked(cell) is not None for cell in fresh) > 1:
        return True
    if role(cells[0]) in ("name", "id", "source") and fold(cells[0]) not in used:
        return len(cells[0]) > 1 or "target" in roles
    return "choice" in roles or sum(r not in (None, "x", "y", "z") for r in roles) > 1


def has_header(rows: Sequence[TableRow], two_sides: bool) -> bool:
    """Whether the first row is a header: by its words, or as it names nothing that others do."""
    top, below = rows[0], rows[1:_SAMPLE]
    if is_plain_header(top, below) or _words_over_data(top, below):
        return True
    own, *lists = [_mentions(row) for row in (top, *below)]
    used = set().union(*lists)
    if not own or not below:
        return False
    if not two_sides:
        names = {fold(row.cell(0)) for row in rows[1:]}
        chosen = any(top.cell(0) in row.cells for row in rows[1:]) or fold(top.cell(0)) in used
        counting = all(map(str.isdecimal, own)) and not fold(top.cell(0)).isdecimal()
        return not chosen and (counting or own.isdisjoint(names | used))
    words, others = (set(re.findall(r"[^\W\d]{2,}", " ".join(each))) for each in (own, used))
    if not own.isdisjoint(used) or (len(words) > 1 and words <= others):  # A cell may be a list.
        return False
    if len(lists) > 1 and all(each == used for each in lists):
        return True
    numbered = Counter(pattern_of(cell) for cell in own if cell[-1].isdigit())
    if any(numbered[pattern] > 1 for pattern in numbered.keys() - set(map(pattern_of, used))):
        return True
    if any(fold(x) in own for row in rows[_SAMPLE:] for x in row.cells[1:]):
        return False
    raise AmbiguityError(
        f"{top.place} could be a header or the ranking of {shown(top.cell(0))}",
        {"with a header": {"header": True}, "without one": {"header": False}},
    )


def _mentions(row: TableRow) -> set[str]:
    return {fold(x.strip("(){}")) for x in re.split("[\0>;,=|~]", row.text)[1:]} - {""}


def _words_over_data(top: TableRow, below: Sequence[TableRow]) -> bool:
    """Whether a row has only words where the rows below have numbers, times or addresses."""
    above = _above_data(top, below)
    if any(map(is_datum, top.cells)) or not any(above):
        return False
    others = {cell for row in below for cell in row.cells} - {""}
    return sum(map(bool, above)) > 1 or others.isdisjoint(top.cells)


def _above_data(row: TableRow, below: Sequence[TableRow]) -> list[str]:
    """A row's cells in those columns that hold only numbers, times or addresses below it."""
    columns = zip_longest(*(each.cells[:_SAMPLE] for each in below), fillvalue="")
    filled = [[cell for cell in column if not is_blank(cell)] for column in columns]
    return [row.cell(i) for i, cells in enumerate(filled) if cells and all(map(is_datum, cells))]


def _merge_headers(table: Table) -> None:
    """Make one header of several rows, as survey tools write them."""
    top, *rest = table.rows
    labels = [row for row in rest[:3] if _is_metadata(row)]
    rest = [row for row in rest if row not in labels] if labels else rest
    merged = len(rest) > 1 and _continues_header(top, rest[0], rest[1:_SAMPLE])
    if merged or (labels and rest and rest[0].number < labels[0].number):
        table.codes = top.cells
        labels.append(rest.pop(0))
        top = TableRow.of(top.number, _joined(top.cells, labels[-1].cells))
    if labels:
        table.rows = [top, *rest]
        table.notes.append(f"{len(labels) + 1} header rows")


def _is_metadata(row: TableRow) -> bool:
    return all(cell.startswith('{"') and cell.endswith("}") for cell in row.cells)


def _continues_header(top: TableRow, row: TableRow, below: Sequence[TableRow]) -> bool:
    """Whether the second row is no answer: it starts like a header, and is unlike those below."""
    start = row.cell(0)
    if (
        start
        and not role(start)
        and top.cell(0) != start
        and fold(start).replace(" ", "") != fold(top.cell(0))
    ):
        return False
    words = [cell for cell in row.cells if not is_blank(cell)]
    others = {fold(cell) for each in below for cell in each.cells}
    above = _above_data(row, below)
    if any(map(is_datum, above)) or 2 * sum(fold(word) in others for word in words) >= len(words):
        return False
    return bool(above) or (not start and (top.width < row.width or "" in top.cells[1:]))


def _joined(upper: list[str], lower: list[str]) -> list[str]:
    """Headings from two rows. One that spans several columns gives "question [label]"."""
    upper = upper + [""] * (len(lower) - len(upper))
    headings, question = [], ""
    for i, (above, label) in enumerate(zip_longest(upper, lower, fillvalue="")):
        spans = not above or above == question or upper[i + 1 : i + 2] in ([""], [above])
        question = above or question
        if spans and question and label:
            headings.append(f"{question} [{label}]")
        else:
            headings.append((label or above) if lower[0] else (above or label))
    return headings


def _is_total(row: TableRow, above: Sequence[TableRow]) -> bool:
    """Whether a last row sums up the others, and is no agent that they name."""
    label, *values = row.cells
    if role(label) != "total" or not all(is_numeral(x) or is_blank(x) for x in values):
        return False
    return not any(label in each.cells[:-1] for each in above[:20])


def _footer_rows(rows: Sequence[TableRow]) -> int:
    """How many last rows are sentences, under a table that has none at the start of a row."""
    count = len(list(takewhile(_is_sentence, reversed(rows[-_TITLE_ROWS:]))))
    above = rows[: len(rows) - count]
    if not count or not any(row.width > 1 for row in above):
        return 0
    written = {fold(cell) for row in rows[-count:] for cell in row.cells if cell}
    for row in above:
        if _is_prose(row.cell(0)) or not written.isdisjoint(map(fold, row.cells)):
            return 0
    return count


def _is_sentence(row: TableRow) -> bool:
    """Whether a row is prose alone. Its commas may have split it into cells."""
    if row.width == 1:
        return _is_prose(row.text)
    goes_on = all(cell[:1].islower() for cell in row.cells[1:])
    return goes_on and row.text.endswith((".", "!")) and _is_prose(f"{row.cell(0)}.")


def _is_prose(cell: str) -> bool:
    """Whether a cell is a remark, and no name.

    >>> [_is_prose(text) for text in ("Page 1 of 2", "Do not share", "Ann B.", "Eva de la Cruz")]
    [True, False, False, False]
    """
    words = cell.split()
    small = sum(word.islower() for word in words)
    marked = re.search(r"\d|: |[.!]$", cell) is not None
    return (len(words) > 1 and small > 0 and marked) or (len(words) > 3 and 2 * small > len(words))


def _title_rows(rows: Sequence[TableRow], two_sides: bool) -> int:
    """How many rows precede the table."""
    head = rows[: _TITLE_ROWS + 20]
    filled = [sum(map(bool, row.cells)) for row in head]
    headers = [
        i
        for i, row in enumerate(head[: min(_TITLE_ROWS, len(rows) - 1)])
        if is_plain_header(row, head[i + 1 :]) and all(count <= 2 for count in filled[:i])
    ]
    if headers:
        return max(headers, key=lambda i: (min(filled[i], 3), -i))
    used = {fold(cell) for row in head for cell in row.cells[1:]}
    for i, row in enumerate(head[: len(rows) - 1]):
        text = row.text.strip("\0")
        # On two sides, a lone word may be an agent with an empty list.
        lone = filled[i] == 1 and not is_numeral(text) and fold(text) not in used
        if not lone or (two_sides and " " not in text):
            return i
    return 0
