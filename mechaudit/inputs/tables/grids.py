"""The matrix of numbers in a table."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mechaudit.inputs.ambiguity import AmbiguityError
from mechaudit.inputs.draft import Draft, Lazy, MisfitError, Side
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.options import Options
from mechaudit.inputs.roster import Roster, fold, shown
from mechaudit.inputs.tables.cells import is_unanswered, scale_point
from mechaudit.inputs.tables.headings import NAMING, asks_for_ranks, place_named, role
from mechaudit.inputs.tables.item_columns import are_ranks
from mechaudit.inputs.tables.matrices import Grid, grid_draft
from mechaudit.inputs.tables.number_kinds import ranks_or
from mechaudit.inputs.tables.numerals import decimal_mark, is_blank, is_numeral, read_numbers
from mechaudit.inputs.tables.roles import GRIDS, Roles
from mechaudit.inputs.tables.table import Row, Table
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.phrases import counted

_SAMPLE = 40
# The roles of a heading that can stand above the names.
CORNERS = (*NAMING, "rank", "weight", "score")


def items_draft(table: Table, roles: Roles, options: Options, two_sides: bool) -> Draft:
    """The draft of a headed table in which some columns are one item's each."""
    answers, naming = roles.answers, roles.naming
    unsure = options.name_column is None and len(answers.columns) + 1 == len(roles.columns)
    if unsure and naming and naming[0].index == 0 and naming[0].kind == "number":
        told = options  # These numbers may be names or values.
    else:
        told = replace(options, name_column=1 if naming else "none")
    grid = table_grid(_matrix(table, roles), True, told, two_sides)
    if any(column.kind == "place" for column in answers.columns):
        if options.layout in ("scores", "weights") and options.right is None:
            raise InputError(f"cells such as '1st' are ranks; drop --layout {options.layout}")
        grid.stated = "ranks"
    elif asks_for_ranks(answers.question) and are_ranks(answers.columns):
        grid.stated = "ranks"
    surveyed = answers.question or any(column.kind == "time" for column in roles.columns)
    if surveyed and not grid.stated and options.layout not in GRIDS:
        raise ranks_or("scores")
    draft = grid_draft(grid, options)
    held = next(kind for kind in GRIDS if kind in draft.layout).removesuffix("s")
    roles.describe(draft, held, table, options)
    return draft


def _matrix(table: Table, roles: Roles) -> Table:
    """Only the names and the numbers, under the items."""
    answers, body = roles.answers, roles.body
    indices = [column.index for column in answers.columns]
    corner = [column.heading for column in roles.naming[:1]]
    top = Row.of(table.rows[0].number, [*corner, *(answers.labels or ())])
    worded = answers.question or any(column.kind == "place" for column in answers.columns)
    kept = [column.index for column in roles.naming[:1]] + indices
    if not worded and kept == list(range(len(roles.columns))):
        return Table([top, *body], table.delimiter)

    def cut(number: int) -> Row:
        cells = body[number].cells
        cells += [""] * (len(roles.columns) - len(cells))
        numbers = [_numeral(cells[i]) if worded else cells[i] for i in indices]
        return Row.of(
            body[number].number, [roles.names[number], *numbers] if roles.names else numbers
        )

    return Table([top, *map(cut, range(len(body)))], table.delimiter)


def _numeral(cell: str) -> str:
    """The number in "2nd choice" or "5 (best)"."""
    if cell.isdecimal():
        return cell
    return "" if is_unanswered(cell) else str(place_named(cell) or scale_point(cell) or cell)


def table_grid(table: Table, headed: bool, options: Options, two_sides: bool) -> Grid:
    """The matrix in a table, with or without names above it and beside it."""
    top = table.rows[0]
    body = table.rows[headed:]
    width = max(row.width for row in body)
    named = _has_names(top if headed else None, body, options, two_sides)
    headings = top.cells[named:] if headed else []
    count = len(headings) if headed else width - named if two_sides else len(body)
    require_size(max(count, len(body)), count * len(body))
    numbers = [str(i) for i in range(max(count, len(body)))]
    names = [row.cell(0) for row in body] if named else numbers[: len(body)]
    if headed and not named and not two_sides:
        if len(headings) != len(body):
            raise MisfitError(f"the header has {count} names for {counted(len(body), 'row')}")
        names = headings
    side = Side(names, places=[row.place for row in body])
    cells = ((row.place, row.cells[named:]) for row in body)
    mark = decimal_mark(cells, table.delimiter, options.decimal)
    order = _column_order(side, headings) if headed and not two_sides else None

    def values(row: Row) -> list[Any]:
        found = read_numbers(row.cells[named:], mark)
        if len(found) > count:
            raise InputError(f"{row.place} has {counted(len(found), 'value')} for {count} columns")
        found += [None] * (count - len(found))
        return found if order is None else [found[column] for column in order]

    corner = role(top.cell(0).removesuffix("s")) if headed and named else None
    stated = {"rank": "ranks", "weight": "weights", "score": "scores"}.get(corner or "")
    columns = (headings or numbers[:count]) if two_sides else None
    return Grid(side, columns, Lazy(values, body), stated)


def has_item_header(rows: Sequence[Row]) -> bool:
    """Whether the first row of a matrix names its columns."""
    top = rows[0].cells
    if any(not is_numeral(cell) and not is_blank(cell) for cell in top[1:]):
        return True
    if not top[0]:  # A corner, unless it is the diagonal of a matrix without names.
        return len(rows) != len(top) or any(row.cell(i) for i, row in enumerate(rows[:_SAMPLE]))
    if is_numeral(top[0]) or is_blank(top[0]):
        return False
    below = [row.cell(0) for row in rows[1:]]
    return role(top[0]) in CORNERS or all(map(is_numeral, below))


def _has_names(header: Row | None, body: Sequence[Row], options: Options, two_sides: bool) -> bool:
    """Whether the first column names the rows."""
    if options.name_column is not None:
        if fold(options.name_column) not in ("none", "1"):
            raise InputError("a matrix without a header has its names first")
        return not options.unnamed
    first = [row.cell(0) for row in body]
    width = max(row.width for row in body)
    if 2 * sum(not is_numeral(cell) and not is_blank(cell) for cell in first) >= len(first):
        return True
    if not two_sides:
        return max(width, header.width if header else 0) > len(body)
    if header and (width > header.width or not header.cell(0) or role(header.cell(0)) in CORNERS):
        return True
    if len(set(first)) < len(first) or not all(map(str.isdecimal, first)):
        return False
    if header is None and sorted(first, key=lambda x: (len(x), x)) != first:
        return False
    raise AmbiguityError(
        "the first column could hold names or values",
        {"with names": {"name_column": "1"}, "without": {"name_column": "none"}},
    )


def _column_order(side: Side, headings: Sequence[str]) -> list[int] | None:
    """For each row's agent, its column; None if they are in the same order."""
    roster = Roster(side.names, places=side.places)
    if all(roster.find(heading) is None for heading in headings):
        raise MisfitError(
            f"this input has two sides ({shown(headings[0])} has no row of its own), but the "
            "problem has one pool; use a one-sided or two-sided mechanism"
        )
    columns: dict[int, int] = {}
    for column, heading in enumerate(headings):
        agent = roster.find(heading)
        if agent is None:
            raise InputError(f"the header has the {unknown('name', heading, map(str, side.names))}")
        if columns.setdefault(agent, column) != column:
            raise InputError(f"the header has {shown(heading)} twice")
    for agent in roster.agents:
        if agent not in columns:
            raise InputError(f"{side.at(agent)}{side.names[agent]} has a row but no column")
    order = [columns[agent] for agent in roster.agents]
    return None if order == sorted(order) else order
