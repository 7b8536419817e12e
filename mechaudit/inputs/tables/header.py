"""Where a table starts and ends, and which of its rows are headers."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile, zip_longest

from mechaudit.inputs.ambiguity import AmbiguityError
from mechaudit.inputs.options import Options
from mechaudit.inputs.roster import fold, shown
from mechaudit.inputs.tables.cells import is_datum, pattern_of
from mechaudit.inputs.tables.headings import place_asked, role
from mechaudit.inputs.tables.numerals import is_blank, is_numeral
from mechaudit.inputs.tables.table import Row, Table
from mechaudit.model.phrases import counted

_TITLE_ROWS = 20
_SAMPLE = 50


def trim(table: Table, options: Options, two_sides: bool) -> None:
    """Leave one header row at most, and no title, footer, row of totals, or column to ignore."""
    start = _start(table.rows, two_sides)
    if start:
        table.notes.append(f"skipped {counted(start, 'title row')}")
    top, *rest = table.rows[start:]
    if is_plain_header(top, rest):
        rest = [row for row in rest if row.text != top.text]
    if footer := _footer(rest):
        text = shown(rest[-footer].cell(0))
        table.notes.append(f"skipped {counted(footer, 'footer row')} ({text})")
        del rest[-footer:]
    if rest and _is_total(rest[-1], [top, *rest[:-1]]):
        table.notes.append(f"skipped the row {rest.pop().cell(0)!r}")
    table.rows = [top, *rest]
    if options.header is not False:
        _merge_headers(table)
    table.ignore(options.ignore_columns)


def is_plain_header(row: Row, below: Sequence[Row]) -> bool:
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


def has_header(rows: Sequence[Row], two_sides: bool) -> bool:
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
    if not own.isdisjoint(used):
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


def _mentions(row: Row) -> set[str]:
    return {fold(x.strip("(){}")) for x in re.split("[\0>;,=|~]", row.text)[1:]} - {""}


def _words_over_data(top: Row, below: Sequence[Row]) -> bool:
    """Whether a row has only words where the rows below have numbers, times or addresses."""
    above = _above_data(top, below)
    if any(map(is_datum, top.cells)) or not any(above):
        return False
    others = {cell for row in below for cell in row.cells} - {""}
    return sum(map(bool, above)) > 1 or others.isdisjoint(top.cells)


def _above_data(row: Row, below: Sequence[Row]) -> list[str]:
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
        top = Row.of(top.number, _joined(top.cells, labels[-1].cells))
    if labels:
        table.rows = [top, *rest]
        table.notes.append(f"{len(labels) + 1} header rows")


def _is_metadata(row: Row) -> bool:
    return all(cell.startswith('{"') and cell.endswith("}") for cell in row.cells)


def _continues_header(top: Row, row: Row, below: Sequence[Row]) -> bool:
    """Whether the second row is no answer: it starts like a header, and is unlike those below."""
    start = row.cell(0)
    if start and not role(start) and fold(start).replace(" ", "") != fold(top.cell(0)):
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


def _is_total(row: Row, above: Sequence[Row]) -> bool:
    """Whether a last row sums up the others, and is no agent that they name."""
    label, *values = row.cells
    if role(label) != "total" or not all(is_numeral(x) or is_blank(x) for x in values):
        return False
    return not any(label in each.cells[:-1] for each in above[:20])


def _footer(rows: Sequence[Row]) -> int:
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


def _is_sentence(row: Row) -> bool:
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


def _start(rows: Sequence[Row], two_sides: bool) -> int:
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
