"""Tables with one ranking a row."""

import re
from collections.abc import Sequence
from typing import Any

from mechaudit.inputs.draft import Draft, Lazy, Side
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.options import Options
from mechaudit.inputs.python_shapes import pool_draft
from mechaudit.inputs.roster import fold, shown
from mechaudit.inputs.tables.headings import (
    column_of,
    in_order_of_choice,
    is_plain_header,
    name_column,
    role,
)
from mechaudit.inputs.tables.numerals import is_blank
from mechaudit.inputs.tables.seats import seats_of, split_sides
from mechaudit.inputs.tables.table import Row, Table
from mechaudit.model.errors import InputError

_TIE_SIGNS = re.compile(r"[=|~{(]")
_WORDS = re.compile(r"\w[\w .'’-]*")
_SAMPLE = 50


def rankings_draft(table: Table, options: Options, two_sides: bool) -> Draft:
    """A name and then its choices in each row, under a header or not."""
    rows = _split_colons(table.rows)
    headed = _has_header(rows, two_sides) if options.header is None else options.header
    headings, body = (rows[0].cells, rows[1:]) if headed else ([], rows)
    if not body:
        raise InputError("there is a header but no rankings under it")
    headings += [""] * (max(row.width for row in body) - len(headings))
    require_size(len(body), len(body) * (len(headings) - 1))
    named_by = -1 if options.unnamed else name_column(headings, options)
    if options.name_column is None and role(headings[named_by]) == "choice":
        named_by = -1
    others = _other_columns(headings, named_by) if headed else list(range(named_by))
    choices = in_order_of_choice(headings, sorted({*range(len(headings))} - {named_by, *others}))
    if named_by < 0:
        draft = _unnamed(body, choices, two_sides)
    else:
        names = _names(body, named_by)
        lists = Lazy(_Choices(body, choices, set(names)).entries, body)
        draft = Draft(Side(names, lists), layout="one ranking a row")
    draft.left.places = [row.place for row in body]
    draft.columns = {headings[c]: [row.cell(c) for row in body] for c in others if headings[c]}
    unused = [name for name in draft.columns if role(name) not in ("capacity", "side")]
    unused = [name for name in unused if fold(name) != fold(options.priority or "").lstrip("-")]
    if unused:
        draft.notes.append(f"ignored column{'s' * (len(unused) > 1)} {shown(unused)[1:-1]}")
    _read_sides_and_seats(draft, headings, body)
    return draft


def _read_sides_and_seats(draft: Draft, headings: Sequence[str], body: Sequence[Row]) -> None:
    side, seats = column_of(headings, "side"), column_of(headings, "capacity")
    if side is None:
        return
    everyone, (left, right) = draft.left, split_sides(body, side)
    draft.left, draft.right = (_some(everyone, part) for part in (left, right))
    draft.columns = {key: [values[i] for i in left] for key, values in draft.columns.items()}
    if not any(draft.right.lists or ()):
        draft.right.lists = None
    if seats is not None:
        draft.capacities = seats_of(draft.right, [body[i].cell(seats) for i in right])


def _some(side: Side, numbers: Sequence[int]) -> Side:
    lists = Lazy((side.lists or ()).__getitem__, numbers)
    return Side([side.names[i] for i in numbers], lists, [side.places[i] for i in numbers])


def _names(body: Sequence[Row], column: int) -> list[str]:
    names = [row.cell(column) for row in body]
    if not all(names):
        raise InputError(f"{body[names.index('')].place} has no name in column {column + 1}")
    return names


def _unnamed(body: Sequence[Row], choices: list[int], two_sides: bool) -> Draft:
    """Rows without names: agents are numbered in order, as the choices number them."""
    lists: Sequence[Any] = Lazy(_Choices(body, choices, set()).entries, body)
    if two_sides:
        draft = Draft(Side(range(1, len(body) + 1), lists))
    elif all(str(entry).isdecimal() for entries in lists for entry in entries):
        draft = pool_draft(Lazy(lambda row: [int(x[:18]) for x in row], lists))
    else:
        raise InputError("no column says whose each ranking is; put the names in the first")
    draft.layout = f"one ranking a row, agents numbered from {draft.left.names[0]}"
    return draft


def _split_colons(rows: list[Row]) -> list[Row]:
    """Rows such as "ann: bo, cy", with the name in a cell of its own."""
    if all(re.fullmatch(r"[^:]+:(?: .*)?", row.cell(0)) for row in rows):
        return [Row.of(row.number, row.text.replace(":", "\0", 1).split("\0")) for row in rows]
    return rows


def _has_header(rows: Sequence[Row], two_sides: bool) -> bool:
    """Whether the first row is a header: it has the words of one, or no name that others use."""
    top, below = rows[0], rows[1:_SAMPLE]
    if is_plain_header(top, below):
        return True
    lists = [{fold(x) for x in re.split("[\0>;,=|~]", row.text)[1:]} - {""} for row in below]
    own = {fold(x) for x in re.split("[\0>;,=|~]", top.text)[1:]} - {""}
    used = set().union(*lists)
    if not own or not below:
        return False
    if not two_sides:
        names = {fold(row.cell(0)) for row in rows[1:]}
        chosen = any(top.cell(0) in row.cells for row in rows[1:]) or fold(top.cell(0)) in used
        numbered = all(map(str.isdecimal, own)) and not fold(top.cell(0)).isdecimal()
        return not chosen and (numbered or own.isdisjoint(names | used))
    if not own.isdisjoint(used):
        return False
    if len(lists) > 1 and all(each == used for each in lists):
        return True
    if top.cells[1:] == [str(i) for i in range(1, top.width)] and not any(map(str.isdecimal, used)):
        return True
    if any(fold(x) in own for row in rows[_SAMPLE:] for x in row.cells[1:]):
        return False
    raise InputError(
        f"{top.place} could be a header or the ranking of {shown(top.cell(0))}; "
        "say which with --header or --no-header"
    )


def _other_columns(headings: Sequence[str], named_by: int) -> list[int]:
    """The columns that hold no choices. If some are headed as choices, only those hold any."""
    stems = [re.sub(r"\d+$", "#", heading) for heading in headings]
    run = max(set(stems), key=lambda stem: (stem.endswith("#"), stems.count(stem), stem))
    marked = [role(heading) == "choice" for heading in headings]
    if not any(marked) and run.endswith("#") and stems.count(run) > 1:
        marked = [stem == run for stem in stems]
    if any(marked) and not {"worst", "last"} & set(map(fold, headings)):
        first = marked.index(True)
        kept = [m or (i > first and not headings[i]) for i, m in enumerate(marked)]
    else:
        aside = ("name", "id", "capacity", "side", "rank", "score", "total", "other")
        kept = [i > named_by and role(heading) not in aside for i, heading in enumerate(headings)]
        if not any(kept):  # As in "student,project".
            kept = [i > named_by and role(heading) == "id" for i, heading in enumerate(headings)]
    return [i for i, keep in enumerate(kept) if not keep and i != named_by]


class _Choices:
    """Turns a row into its entries: names, and lists of tied names."""

    def __init__(self, body: Sequence[Row], columns: list[int], names: set[str]) -> None:
        self._columns, self._names = columns, names
        self._width = max(columns, default=0) + 1
        self._separator = ""
        lists = [self._cells(row) for row in body[:_SAMPLE]]
        if all(len(cells) <= 1 for cells in lists):
            packed = [cells[0] for cells in lists if cells and cells[0] not in names]
            marks = (mark for mark in ">;," if 2 * sum(mark in x for x in packed) > len(packed))
            self._separator = next(marks, "")

    def _cells(self, row: Row) -> list[str]:
        cells = row.cells
        cells += [""] * (self._width - len(cells))
        cells = list(map(cells.__getitem__, self._columns))
        while cells and is_blank(cells[-1]) and cells[-1] not in self._names:
            cells.pop()
        return cells if all(cells) else list(filter(None, cells))

    def entries(self, row: Row) -> list[Any]:
        cells = self._cells(row)
        if self._separator:
            parts = (part for cell in cells for part in cell.strip("[]").split(self._separator))
            cells = [part.strip(" '\"") for part in parts if part.strip()]
        if not _TIE_SIGNS.search(row.text):
            return cells
        return [self._tie(cell) for cell in _join_braces(cells)]

    def _tie(self, cell: str) -> str | list[str]:
        """The names in "a=b", "a|b", "a~b" or "{a,b}", unless the whole is a name."""
        braced = cell[0] + cell[-1] in ("{}", "()")
        parts = re.split("[,;=|~]", cell[1:-1]) if braced else re.split("[=|~]", cell)
        parts = [part.strip() for part in parts]
        if cell in self._names or (len(parts) == 1 and cell[0] != "{"):
            return cell
        return parts if all(x in self._names or _WORDS.fullmatch(x) for x in parts) else cell


def _join_braces(cells: list[str]) -> list[str]:
    """Put together again a group in braces that the delimiter cut up."""
    joined: list[str] = []
    for cell in cells:
        if joined and joined[-1].startswith("{") and "}" not in joined[-1]:
            joined[-1] += "," + cell
        else:
            joined.append(cell)
    return joined
