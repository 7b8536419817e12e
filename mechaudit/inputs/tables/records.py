"""Tables with one record a row: an edge with its number, or a point with its coordinates."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from mechaudit.inputs.draft import Draft, Lazy, Side
from mechaudit.inputs.formats.distances import euclidean, great_circle
from mechaudit.inputs.limits import require_size
from mechaudit.inputs.options import Options
from mechaudit.inputs.roster import fold, natural_order, shown
from mechaudit.inputs.tables.headings import column_of, name_column, role
from mechaudit.inputs.tables.matrices import Grid, grid_draft
from mechaudit.inputs.tables.numerals import decimal_mark, is_numeral, read_number
from mechaudit.inputs.tables.seats import split_sides
from mechaudit.inputs.tables.table import Row, Table
from mechaudit.model.errors import InputError
from mechaudit.model.exact import Number
from mechaudit.model.phrases import counted

# Where it stands, its two ends, and its number.
Edge = tuple[str, str, str, Any]


def edge_columns(headings: Sequence[str]) -> tuple[int, int, int | None]:
    """The columns of an edge's ends and number: by heading, or else the first three."""
    a, b = column_of(headings, "source"), column_of(headings, "target")
    value = column_of(headings, "weight", "score", "rank")
    if a is None or b is None:
        start = int(len(headings) > 3 and not headings[0])
        a, b = [column for column in range(start, start + 3) if column != value][:2]
    if value is None and max(a, b) + 1 < len(headings):
        value = max(a, b) + 1
    return a, b, value


def edges_draft(table: Table, options: Options, two_sides: bool) -> Draft:
    """An edge list. Under the heading "rank" or "score", a number is the first end's alone."""
    top = table.rows[0].cells
    headed = options.header
    if headed is None:
        headed = not is_numeral(top[-1]) if len(top) > 2 else role(top[0]) is not None
    a, b, value = edge_columns(top if headed else ["?"] * len(top))
    body = table.rows[headed:]
    kind = {"rank": "ranks", "score": "scores"}.get(role(top[value or 0]) or "") if headed else None
    cells = ["1" if value is None else row.cell(value) for row in body]
    placed = ((row.place, [cell]) for row, cell in zip(body, cells, strict=True))
    mark = decimal_mark(placed, table.delimiter, options.decimal)
    edges = []
    for row, cell in zip(body, cells, strict=True):
        edge = row.place, row.cell(a), row.cell(b), read_number(cell, mark)
        if not (edge[1] and edge[2]) or edge[3] is None or row.width > len(top):
            raise InputError(f"{row.place} must hold two names and a number: {shown(row.cells)}")
        edges.append(edge)
    grid = edge_grid(edges, two_sides, options)
    once = not two_sides and len(edges) <= len(grid.values) * (len(grid.values) - 1) // 2
    called_weight = value is None or (headed and role(top[value]) == "weight")
    grid.stated = "weights" if called_weight or (once and kind != "ranks") else kind
    draft = grid_draft(grid, options)
    draft.layout = draft.layout.replace("a matrix", "an edge list")
    if value is None:
        draft.notes.append("every edge weighs 1")
    return draft


def edge_grid(
    edges: Sequence[Edge],
    two_sides: bool,
    options: Options,
    declared: tuple[Sequence[str], Sequence[str]] = ((), ()),
) -> Grid:
    """The matrix of an edge list. Unless they are `declared`, agents are in order of name."""
    firsts, seconds = [edge[1] for edge in edges], [edge[2] for edge in edges]
    left, row_of = _agents(firsts if two_sides else firsts + seconds, declared[0])
    right, column_of = _agents(seconds, declared[1]) if two_sides else (left, row_of)
    require_size(max(len(left), len(right)), len(left) * len(right))
    found: list[dict[int, Edge]] = [{} for _ in left]
    for edge in edges:
        place, a, b, value = edge
        if isinstance(value, str) or value < 0:
            why = "not a number" if isinstance(value, str) else "negative"
            raise InputError(f"{place}: w({a}, {b}) is {shown(value)}, which is {why}")
        if not two_sides and row_of[a] == row_of[b] and value and not options.drop_self:
            raise InputError(f"{place}: {a} has an edge to themselves; --drop-self leaves it out")
        first = found[row_of[a]].setdefault(column_of[b], edge)
        if first[3] != value and not options.drop_repeats:
            raise InputError(
                f"{place}: w({a}, {b}) is {value}, but {first[3]} in {first[0]}; "
                "--drop-repeats keeps the first"
            )

    def values(row: dict[int, Edge]) -> list[Any]:
        return [row[column][3] if column in row else None for column in range(len(right))]

    return Grid(Side(left), right if two_sides else None, Lazy(values, found), sparse=True)


def _agents(written: Sequence[str], declared: Sequence[str]) -> tuple[list[str], dict[str, int]]:
    """The names, each in its most common spelling, and the agent of every spelling."""
    if declared:
        return list(declared), {name: agent for agent, name in enumerate(declared)}
    usual: dict[str, str] = {}
    counts = Counter(written)
    for name, _ in counts.most_common():
        usual.setdefault(fold(name), name)
    names = sorted(usual.values(), key=natural_order)
    agents = {fold(name): agent for agent, name in enumerate(names)}
    return names, {name: agents[fold(name)] for name in counts}


def coordinate_columns(headings: Sequence[str]) -> tuple[list[int], bool]:
    """The columns headed as coordinates, and whether they are latitude and longitude."""
    for roles in (("latitude", "longitude"), ("x", "y", "z")):
        columns = [column_of(headings, each) for each in roles]
        if None not in columns[:2]:
            return [column for column in columns if column is not None], roles[0] == "latitude"
    return [], False


class Points:
    """The named points of a table."""

    def __init__(self, table: Table, options: Options) -> None:
        top = table.rows[0].cells
        headed = not any(map(is_numeral, top)) if options.header is None else options.header
        self.body = table.rows[headed:]
        if not self.body:
            raise InputError("there is a header but no points under it")
        headings = top if headed else [""] * len(top)
        self.side_column = column_of(headings, "side")
        columns, self.on_globe = coordinate_columns(headings)
        named_by = self._name_column(headings, columns, options)
        columns = columns or [c for c in range(len(top)) if c not in (named_by, self.side_column)]
        if not columns:
            raise InputError("there are names but no coordinates")
        cells = ((row.place, [row.cell(c) for c in columns]) for row in self.body)
        mark = decimal_mark(cells, table.delimiter, options.decimal)
        self.coordinates = [self._point(row, columns, mark, len(top)) for row in self.body]
        self.names = [
            str(i) if named_by is None else row.cell(named_by) for i, row in enumerate(self.body)
        ]

    def _name_column(self, headings: list[str], columns: list[int], options: Options) -> int | None:
        if options.unnamed:
            return None
        column = name_column(headings, options)
        if options.name_column is not None or role(headings[column]) in ("name", "id"):
            return column
        if columns:
            taken = (*columns, self.side_column)
            return next((c for c in range(min(columns)) if c not in taken), None)
        first = [row.cell(0) for row in self.body]
        counting = any(first == [str(i + s) for i in range(len(first))] for s in (0, 1))
        return 0 if not all(map(is_numeral, first)) or (counting and len(headings) > 2) else None

    def _point(self, row: Row, columns: list[int], mark: str, width: int) -> list[Number]:
        if row.width > width:
            raise InputError(f"{row.place} has {counted(row.width, 'cell')} for {width} columns")
        point: list[Any] = []
        for column in columns:
            value = read_number(row.cell(column), mark)
            if value is None or isinstance(value, str):
                raise InputError(f"{row.place}: {shown(value or '')} is not a coordinate")
            point.append(value)
        if self.on_globe and (abs(point[0]) > 90 or abs(point[1]) > 360):
            raise InputError(f"{row.place}: {point[0]}, {point[1]} is no latitude and longitude")
        return point

    def part(self, numbers: Sequence[int] | None = None) -> tuple[Side, list[list[Number]]]:
        numbers = range(len(self.body)) if numbers is None else numbers
        side = Side([self.names[i] for i in numbers], None, [self.body[i].place for i in numbers])
        return side, [self.coordinates[i] for i in numbers]


def points_draft(points: Points, right: Points | None, two_sides: bool) -> Draft:
    """Distances as weights: within one pool, or between the left points and the right."""
    if right is not None:
        parts = [points.part(), right.part()]
        if (points.on_globe, len(parts[0][1][0])) != (right.on_globe, len(parts[1][1][0])):
            raise InputError("the two sides have different kinds of coordinates")
    elif not two_sides:
        parts = [points.part()]
    elif points.side_column is None:
        raise InputError("points on two sides need a column 'side', or a second file with --right")
    else:
        parts = list(map(points.part, split_sides(points.body, points.side_column)))
    (low, here), (high, there) = parts[0], parts[-1]
    require_size(max(len(here), len(there)), len(here) * len(there))
    draft = Draft(low, high if len(parts) > 1 else None)
    draft.weights = (great_circle if points.on_globe else euclidean)(here, there)
    kind = "great-circle km" if points.on_globe else "Euclidean distances"
    draft.layout = f"points, with {kind} as weights"
    return draft
