"""Matrices of ranks, scores or weights, and telling them apart."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from mechaudit.inputs.draft import Draft, Lazy, Side
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.options import Options
from mechaudit.inputs.roster import Roster, fold, shown
from mechaudit.inputs.tables.headings import role
from mechaudit.inputs.tables.numerals import decimal_mark, is_blank, is_numeral, read_numbers
from mechaudit.inputs.tables.table import Row, Table
from mechaudit.model.errors import InputError, unknown
from mechaudit.model.phrases import counted

_SAMPLE = 40
# The roles of a heading that can stand above the names.
_CORNERS = ("name", "id", "rank", "weight", "score")


@dataclass
class Grid:
    """Numbers by row and column. None is a blank, and text is a cell that holds no number.

    In one pool, `columns` is None: the columns are the rows' agents, in the same order.
    `stated` is the kind of numbers, if the file says so. `sparse` allows blanks among weights.
    """

    rows: Side
    columns: Sequence[Hashable] | None
    values: Sequence[Sequence[Any]]
    stated: str | None = None
    sparse: bool = False


def table_grid(table: Table, options: Options, two_sides: bool) -> Grid:
    """The matrix in a table, with or without names above it and beside it."""
    headed = _has_header(table.rows) if options.header is None else options.header
    if headed:
        _drop_remarks(table)
    top = table.rows[0]
    body = table.rows[headed:]
    if not body:
        raise InputError("there is a header but no numbers under it")
    width = max(row.width for row in body)
    named = _has_names(top if headed else None, body, options, two_sides)
    headings = top.cells[named and (top.width >= width or not top.cell(0)) :] if headed else []
    count = len(headings) if headed else width - named if two_sides else len(body)
    require_size(max(count, len(body)), count * len(body))
    numbers = [str(i) for i in range(max(count, len(body)))]
    names = [row.cell(0) for row in body] if named else numbers[: len(body)]
    if headed and not named and not two_sides:
        if len(headings) != len(body):
            raise InputError(f"the header has {count} names for {counted(len(body), 'row')}")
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


def _drop_remarks(table: Table) -> None:
    """Remove the columns of a headed matrix that hold totals, or remarks and no numbers."""
    top, *body = table.rows
    names, spare = {row.cell(0) for row in body}, {}
    for column, heading in enumerate(top.cells):
        kind = role(heading) if column and heading not in names else None
        remarks = kind == "other" and not any(is_numeral(row.cell(column)) for row in body)
        if remarks or kind == "total":
            spare[column] = heading
    if spare:
        table.rows = [row.without({*spare}) for row in table.rows]
        table.notes.append(f"ignored {shown([*spare.values()])[1:-1]}")


def names_first(table: Table) -> None:
    """In a headed table of numbers with one column of names, move that column to the front."""
    top, *body = table.rows
    if not body or is_numeral(top.cell(0)) or not top.cell(0):
        return
    sample = [row.cells for row in body[:3]]
    words = [{c for c, x in enumerate(r) if not is_numeral(x) and not is_blank(x)} for r in sample]
    if len(words[0]) == 1 and all(each == words[0] for each in words):
        column = min(words[0])
        if column and (role(top.cell(column)) == "name" or not top.cell(column)):
            table.rows = [
                Row.of(row.number, [row.cell(column), *row.without({column}).cells])
                for row in table.rows
            ]


def _has_header(rows: Sequence[Row]) -> bool:
    top = rows[0].cells
    if any(not is_numeral(cell) and not is_blank(cell) for cell in top[1:]):
        return True
    if not top[0]:  # A corner, unless it is the diagonal of a matrix without names.
        return len(rows) != len(top) or any(row.cell(i) for i, row in enumerate(rows[:_SAMPLE]))
    if is_numeral(top[0]) or is_blank(top[0]):
        return False
    below = [row.cell(0) for row in rows[1:]]
    return role(top[0]) in _CORNERS or all(map(is_numeral, below))


def _has_names(header: Row | None, body: Sequence[Row], options: Options, two_sides: bool) -> bool:
    """Whether the first column names the rows."""
    if options.name_column is not None:
        told = str(options.name_column)
        if fold(told) not in ("none", "1", fold(header.cell(0)) if header else "1"):
            raise InputError("a matrix has its names first; drop others with --ignore-columns")
        return fold(told) != "none"
    first = [row.cell(0) for row in body]
    width = max(row.width for row in body)
    if 2 * sum(not is_numeral(cell) and not is_blank(cell) for cell in first) >= len(first):
        return True
    if not two_sides:
        return max(width, header.width if header else 0) > len(body)
    if header and (width > header.width or not header.cell(0) or role(header.cell(0)) in _CORNERS):
        return True
    if len(set(first)) < len(first) or not all(map(str.isdecimal, first)):
        return False
    if header is None and sorted(first, key=lambda x: (len(x), x)) != first:
        return False
    raise InputError(
        "the first column could hold names or values; say which with --name-column 1 or "
        "--name-column none"
    )


def _column_order(side: Side, headings: Sequence[str]) -> list[int] | None:
    """For each row's agent, its column; None if they are in the same order."""
    roster = Roster(side.names, places=side.places)
    columns: dict[int, int] = {}
    for column, heading in enumerate(headings):
        agent = roster.find(heading)
        if agent is None:
            hint = unknown("name", heading, map(str, side.names))
            raise InputError(f"the header has the {hint} (--ignore-columns leaves a column out)")
        if columns.setdefault(agent, column) != column:
            raise InputError(f"the header has {shown(heading)} twice")
    for agent in roster.agents:
        if agent not in columns:
            raise InputError(f"{side.at(agent)}{side.names[agent]} has a row but no column")
    order = [columns[agent] for agent in roster.agents]
    return None if order == sorted(order) else order


def grid_draft(grid: Grid, options: Options) -> Draft:
    """The draft of a matrix, as the kind that `--layout`, the file or the numbers show."""
    kind = options.layout if options.layout in ("ranks", "scores", "weights") else grid.stated
    kind = kind or _kind(grid)
    draft = Draft(grid.rows, None if grid.columns is None else Side(grid.columns))
    if kind == "weights":
        draft.layout, draft.weights = "a matrix of weights", grid.values
        if not grid.sparse and not options.incomplete:
            draft.weights = Lazy(_Filled(grid).row, range(len(grid.values)))
        return draft
    draft.layout = f"a matrix of {kind}, {'lowest' if kind == 'ranks' else 'highest'} first"
    draft.left.lists = Lazy(lambda i: _listed(grid, i, kind, options), range(len(grid.values)))
    return draft


def _entries(grid: Grid, number: int) -> list[Any]:
    """A row, with a blank on the diagonal of one pool."""
    row = list(grid.values[number])
    if grid.columns is None:
        row[number] = None
    return row


def _kind(grid: Grid) -> str:
    """Weights in one pool are symmetric; ranks count up from 1 in each row."""
    rows = [_entries(grid, i) for i in range(min(len(grid.values), _SAMPLE))]
    numbers = [[x for x in row if x is not None and not isinstance(x, str)] for row in rows]
    votes = [_counts_up(row) for row in numbers if row]
    if not votes or 3 * sum(votes) < 2 * len(votes):
        return "weights"
    tied = 2 * sum(len(set(row)) < len(row) for row in numbers) > len(numbers)
    if grid.columns is None:
        pairs = ((rows[a][b], rows[b][a]) for a in range(len(rows)) for b in range(a))
        if any(x != y and x is not None and y is not None for x, y in pairs):
            return "ranks" if not tied or len(rows) > 4 else _undecided()
        if not all(votes):
            return "weights"
    return "weights" if tied and not all(votes) else _undecided()


def _undecided() -> str:
    raise InputError(
        "these numbers could be ranks (1 is best) or weights (larger is better); "
        "say which with --layout ranks or --layout weights"
    )


def _counts_up(row: Sequence[Any]) -> bool:
    """Whether numbers are places from 1, with ties as in 1 2 2 3, 1 2 2 4 or 1 2.5 2.5 4."""
    places = sorted(x for x in row if x != 0)
    seen, previous = 0, 0
    for place, group in groupby(places):
        size = len(list(group))
        if place not in (previous + 1, seen + 1, seen + (size + 1) / 2):
            return False
        seen, previous = seen + size, place
    return bool(places) and (len(row) < 3 or places[0] != places[-1] or len(places) == 1)


def _listed(grid: Grid, number: int, kind: str, options: Options) -> list[Any]:
    """One row of ranks or scores as a list of names, with ties nested."""
    row, labels = _entries(grid, number), grid.columns or grid.rows.names
    who = f"{grid.rows.at(number)}{grid.rows.names[number]}"
    if str in set(map(type, row)):
        column = next(c for c, value in enumerate(row) if isinstance(value, str))
        raise InputError(f"{who} gives {labels[column]} {shown(row[column])}, which is no number")
    order = [column for column, value in enumerate(row) if value is not None]
    order.sort(key=row.__getitem__, reverse=kind == "scores")
    if kind == "ranks" and order and row[order[0]] <= 0:
        lowest, label = row[order[0]], labels[order[0]]
        if lowest < 0:
            raise InputError(f"{who} gives {label} the rank {lowest}; leave the unranked blank")
        if options.rank_zero is None:
            raise InputError(
                f"{who} gives {label} the rank 0; say what that means with --rank-zero best or "
                "--rank-zero unranked"
            )
        order = [c for c in order if row[c] or options.rank_zero == "best"]
    if len(set(map(row.__getitem__, order))) == len(order):
        return list(map(labels.__getitem__, order))
    return [[labels[c] for c in tier] for _, tier in groupby(order, row.__getitem__)]


class _Filled:
    """Rows of weights, read in order. A blank is an error unless its mirror image has a value."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._blanks: dict[int, bytes] = {}

    def row(self, number: int) -> Sequence[Any]:
        grid, row = self._grid, self._grid.values[number]
        if None not in row:
            return row
        self._blanks[number] = bytes(value is None for value in row)
        for column in range(number if grid.columns is None else len(row)):
            mirror = self._blanks.get(column)
            if row[column] is None and (grid.columns or (mirror and mirror[number])):
                pair = f"{grid.rows.names[number]}, {(grid.columns or grid.rows.names)[column]}"
                raise InputError(
                    f"{grid.rows.at(number)}w({pair}) is blank; fill it in, or pass --incomplete "
                    "if the pair is ruled out"
                )
        return row
